#let data = json(bytes(sys.inputs.data))
#let accent = rgb("#1d5fd1")
#let faint = rgb("#5b6675")
#let rule = 0.5pt + rgb("#d5dae2")
#let label(words) = text(size: 8pt, fill: faint, upper(words))

#let facts(rows) = grid(
  columns: 2, column-gutter: 12pt, row-gutter: 6pt, align: left,
  ..rows.map(((name, value)) => (text(fill: faint, name), text(weight: 600, value))).flatten(),
)

#let parties(rows) = grid(
  columns: (1fr, 1fr), column-gutter: 24pt,
  ..rows.map(((role, name, ..rest)) => block(width: 100%, stroke: (top: 1.5pt + accent), inset: (top: 8pt), stack(
    spacing: 6pt, label(role), text(size: 11pt, weight: 600, name), ..rest.filter(line => line != ""),
  ))),
)

#let sheet(body) = {
  set document(title: data.title + " " + data.number, date: none)
  set page(paper: "a4", margin: (x: 18mm, y: 20mm), footer: context text(size: 8pt, fill: faint)[
    #data.title #data.number #h(1fr) #counter(page).display("1 / 1", both: true)
  ])
  set text(font: "Source Sans Pro", size: 10pt, lang: data.language, fill: rgb("#1c2431"))
  if data.logo != "" { block(below: 14pt, image(bytes(data.logo), format: "svg", height: 13mm)) }
  grid(
    columns: (1fr, auto),
    stack(spacing: 8pt, text(size: 22pt, weight: 700, fill: accent, data.title), text(size: 13pt, data.number)),
    facts(data.facts),
  )
  v(18pt)
  parties(data.parties)
  v(18pt)
  body
}
