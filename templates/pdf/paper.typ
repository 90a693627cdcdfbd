#import "style.typ": *
#show: sheet

#for (index, (title, paragraphs)) in data.sections.enumerate(start: 1) {
  if title != "" { block(sticky: true, above: 14pt, text(size: 11pt, weight: 600, [§ #index. #title])) }
  if paragraphs.len() == 1 { par(paragraphs.first()) } else { enum(spacing: 7pt, ..paragraphs) }
}

#v(48pt)
#block(breakable: false, grid(
  columns: (1fr, 1fr), column-gutter: 40pt,
  ..data.signers.map(name => block(width: 100%, stroke: (top: 0.5pt + faint), inset: (top: 6pt), label(name))),
))
