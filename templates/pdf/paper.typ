#import "style.typ": *
#show: sheet

#let section(index, (title, paragraphs)) = {
  if title != "" { block(sticky: true, above: 14pt, text(size: 11pt, weight: 600, [§ #index. #title])) }
  if paragraphs.len() == 1 { par(paragraphs.first()) } else { enum(spacing: 7pt, ..paragraphs) }
}

// A short last section stays with the signatures, so that they are not alone on a page.
#for (index, content) in data.sections.enumerate(start: 1) {
  if index == data.sections.len() and content.last().join("", default: "").len() < 1500 {
    block(sticky: true, breakable: false, above: 14pt, section(index, content))
  } else {
    section(index, content)
  }
}

#block(breakable: false, inset: (top: 48pt), grid(
  columns: (1fr, 1fr), column-gutter: 40pt,
  ..data.signers.map(name => block(width: 100%, stroke: (top: 0.5pt + faint), inset: (top: 6pt), label(name))),
))
