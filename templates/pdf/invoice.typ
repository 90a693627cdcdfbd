#import "style.typ": *
#show: sheet
#set table(stroke: (bottom: rule, rest: none), inset: (x: 5pt, y: 6pt))

#for (title, rows) in data.sections {
  if title != "" { text(weight: 600, title) }
  table(
    columns: (auto, 1fr, auto, auto, auto, auto, auto),
    align: (left, left, right, left, right, right, right),
    fill: (_, row) => if row == 0 { rgb("#f3f5f9") },
    table.header(..data.headings.map(label)),
    ..rows.flatten(),
  )
}

#block(breakable: false, width: 100%, align(right)[
  #table(
    columns: (70pt, 75pt, 70pt, 75pt), align: right,
    ..data.summary_headings.map(label),
    ..data.summary.slice(0, -1).flatten(),
    ..data.summary.last().map(cell => text(weight: 700, cell)),
  )
  #v(4pt)
  #if data.deductions.len() > 0 { facts(data.deductions) }
  #text(size: 12pt, data.total_label + ":") #h(6pt) #text(size: 17pt, weight: 700, data.total) \
  #text(fill: faint, data.words)
])

#if data.remark != "" { par(text(weight: 600, data.remark)) }

#if data.payment.len() > 0 {
  v(14pt)
  block(breakable: false, width: 100%, stroke: rule, radius: 4pt, inset: 12pt, grid(
    columns: (1fr, auto), column-gutter: 12pt, align: (left + horizon, center),
    facts(data.payment),
    stack(spacing: 3pt, image(bytes(data.qr), format: "svg", width: 30mm), text(size: 7pt, fill: faint, data.qr_caption)),
  ))
}

#v(8pt)
#for note in data.notes { par(text(fill: faint, note)) }

#if data.ksef != none {
  block(breakable: false, above: 14pt, stack(
    spacing: 3pt,
    label(data.ksef.caption),
    stack(dir: ltr, spacing: 8mm, ..data.ksef.codes.map(code => stack(
      spacing: 3pt,
      image(bytes(code.qr), format: "svg", width: 32mm),
      text(size: 8pt, code.label),
    ))),
  ))
}
