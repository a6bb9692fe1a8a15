// The look of the PDF. pdf.py gives the content as JSON, whose strings Typst prints as they are.

#let data = json(bytes(sys.inputs.document))
#let (ink, grey, faint, blue, amber) = ("#1f2933", "#52606d", "#cbd2d9", "#005a8c", "#9a4a00").map(rgb)
#let margin = data.page.margin * 1pt

// The section that starts on this page, or else the one that runs on to it.
#let current-section() = {
  let headings = query(heading.where(level: 1))
  let before = headings.filter(it => it.location().page() < here().page())
  let own = headings.filter(it => it.location().page() == here().page())
  let current = if own != () { own.first() } else { before.last() }
  if query(<supplement>).any(it => it.location().page() < here().page()) [Supplement: ]
  current.body
}

#let shortened(words, most) = {
  let letters = words.replace("\n", " ").clusters()
  if letters.len() > most { letters.slice(0, most).join().trim() + "…" } else { letters.join() }
}

#set document(title: data.title)
#set text(font: json(bytes(sys.inputs.families)), size: 10.5pt, fill: ink, lang: "en", number-width: "tabular")
#set par(leading: 0.58em, spacing: 0.95em)
#set list(indent: 0.2em, spacing: 0.75em)
#set page(
  paper: "a4",
  margin: (x: margin, y: margin + 12pt),
  header: context if here().page() > 1 {
    set text(8.5pt, fill: grey)
    block(width: 100%, stroke: (bottom: 0.4pt + faint), inset: (bottom: 4pt), grid(
      columns: (1fr, auto), column-gutter: 2em, emph(shortened(data.title, 80)), current-section(),
    ))
  },
  footer: context {
    set text(8.5pt, fill: grey)
    grid(
      columns: (1fr, auto, 1fr), align: (left, center, right), column-gutter: 1em,
      data.subtitle,
      text(10pt, fill: amber, weight: "bold", data.marks),
      [Page #counter(page).display() of #counter(page).final().first()],
    )
  },
)
#show heading: set block(above: 1.5em, below: 0.75em)
#show heading: set text(10.5pt)
#show heading.where(level: 1): set text(14pt, fill: blue)
#show heading.where(level: 2): set text(11.5pt)
#show link: set text(fill: blue)

// A word of more than `most` letters may break anywhere.
#let breaking(most, body) = {
  show regex("\S{" + str(most + 1) + ",}"): it => it.text.clusters().map(box).join()
  body
}

#let linked(words) = if type(words) == str { words } else {
  for (piece, anchor) in words { if anchor == "" { piece } else { link(label(anchor), piece) } }
}

#let anchored(anchor) = if anchor != none [#metadata(none)#label(anchor)]

#let caption(it) = text(9.5pt)[#strong(it.name + ".") #it.caption]

#let note(body) = text(8.5pt, fill: grey, body)

#let panel(colour, tint, body) = block(
  width: 100%, fill: tint, stroke: (left: 2pt + colour), inset: (x: 9pt, y: 7pt), body,
)

#let paragraph(it) = {
  let body = [#if it.lead != "" [#strong(it.lead) ]#linked(it.text)]
  if it.style == "answer" { panel(blue, rgb("#eef6fb"), body) }
  else if it.style == "note" { note(par(body)) }
  else { par(body) }
}

#let bullets(it) = {
  let title = if it.title != "" { block(sticky: true, strong(it.title)) }
  let items = it.items.map(linked)
  if it.style == "references" {
    title
    set text(9pt)
    for item in items { par(hanging-indent: 1.5em, spacing: 0.7em, item) }
  } else if it.style == "attention" {
    panel(amber, rgb("#fff8ec"), text(9.5pt, title + list(..items)))
  } else {
    title + list(..items)
  }
}

#let facts(it) = text(9.5pt, context {
  let names = it.pairs.map(((name, _)) => breaking(data.page.longest_word, strong(name)))
  let widest = calc.max(..names.map(name => measure(name).width))
  grid(
    columns: (calc.min(widest + 1pt, 140pt), 1fr), column-gutter: 1em, row-gutter: 0.8em,
    ..names.zip(it.pairs).map(((name, (_, words))) => (name, linked(words))).flatten(),
  )
})

#let signatures(it) = for (name, role) in it.people {
  let blank(what) = block(width: 100%, stroke: (top: 0.5pt + ink), inset: (top: 3pt), note(what))
  block(breakable: false, above: 2.6em, grid(
    columns: (4fr, 5fr, 2.2fr), column-gutter: 1.5em, align: bottom,
    if name == "" { blank(role + ": name") } else [#strong(name) \ #note(role)],
    blank("Signature"),
    blank("Date"),
  ))
}

#let table-header(it) = {
  let upper = it.spans.map(((words, columns)) => table.cell(
    colspan: columns, align: center + bottom, inset: (bottom: 0pt),
    if words != "" { block(width: 100%, stroke: (bottom: 0.4pt + ink), inset: (bottom: 3pt), strong(words)) },
  ))
  let lower = it.subheads.enumerate().map(((index, words)) => table.cell(
    align: bottom + if index < it.text_columns { left } else { right }, strong(words),
  ))
  table.header(table.hline(stroke: 0.9pt + ink), ..upper, ..lower, table.hline(stroke: 0.5pt + ink))
}

#let table-row(it, row) = if row.len() == 1 and it.widths.len() > 1 {
  // As a subheader it stays with the row below, and repeats on the next page.
  (table.header(level: 2, table.cell(
    colspan: it.widths.len(), align: left, fill: rgb("#f2f4f7"), strong(linked(row.first().text)),
  )),)
} else {
  let cells = row.map(cell => if cell.indented { pad(left: 1em, linked(cell.text)) } else { linked(cell.text) })
  cells + ([],) * (it.widths.len() - row.len())
}

#let whole-table(it) = block(breakable: not it.short, above: 1.4em, below: 1.4em, {
  // A long table starts only where there is room for several rows.
  if not it.short { block(breakable: false, height: 11em, below: 0pt) + v(-11em) }
  block(sticky: true, above: 0pt, below: 0.6em, anchored(it.anchor) + caption(it))
  set par(leading: 0.45em)
  text(it.size * 1pt, breaking(data.page.longest_word, table(
    columns: it.widths.map(width => width * 1pt),
    align: (column, _) => if column < it.text_columns { left } else { right },
    inset: (x: data.page.padding * 1pt, y: 3.6pt),
    stroke: none,
    table-header(it),
    ..it.rows.map(row => table-row(it, row)).flatten(),
    table.hline(stroke: 0.9pt + ink),
  )))
  if it.notes != () { block(above: 0.6em, note(it.notes.map(linked).join(" "))) }
})

// No wider than the text, and with room on its page for the caption.
#let picture(it) = block(breakable: false, above: 1.4em, below: 1.4em, layout(room => {
  let width = calc.min(it.width * 1in, room.width, 8.4in * it.width / it.height)
  anchored(it.anchor)
  align(center, image(bytes(it.svg), format: "svg", width: width, alt: it.caption))
  block(above: 0.6em, caption(it))
}))

// Where the summary's figure must go to the next page, the warnings after it fill this one.
#let summary-picture(it) = {
  block(height: 0pt, above: 0pt, below: 0pt)[#metadata(none)<before-picture>]
  context {
    let start = query(selector(<before-picture>).before(here())).last().location().position().y
    let height = measure(picture(it), width: page.width - 2 * margin).height + 1.4em.to-absolute()
    if start + height < page.height - margin - 12pt { picture(it) } else { place(top, float: true, picture(it)) + v(1em) }
  }
}

#let item(it) = {
  if it.kind == "heading" [#heading(level: it.level, it.text)#label(it.anchor)]
  else if it.kind == "table" and it.sideways { page(flipped: true, whole-table(it)) }
  else {
    let show-it = (paragraph: paragraph, bullets: bullets, facts: facts, signatures: signatures, table: whole-table, figure: picture)
    show-it.at(it.kind)(it)
  }
}

#let contents = {
  show outline.entry: set text(9.5pt)
  show outline.entry.where(level: 1): set text(weight: "bold")
  show outline.entry.where(level: 1): set block(above: 0.9em)
  set outline.entry(fill: text(fill: faint, weight: "regular", repeat(gap: 0.2em)[.]))
  show link: set text(fill: ink)
  show outline.entry: it => if it.element.at("label", default: none) == <supplement> {
    block(above: 1.8em, smallcaps(it))
  } else { it }
  // On one page, if they fit on one.
  context block(above: 2em, breakable: query(heading).filter(it => it.level <= 2).len() > 50, outline(depth: 2, indent: 1.2em))
}

#show: breaking.with(70)

#block(width: 100%, stroke: (bottom: 1.2pt + blue), inset: (bottom: 10pt), {
  text(11pt, fill: blue, weight: "bold", tracking: 0.04em, smallcaps(data.kind))
  if data.marks != "" { h(1fr) + text(10pt, fill: amber, weight: "bold", data.marks) }
  block(above: 0.9em, text(19pt, weight: "bold", par(leading: 0.45em, data.title)))
})

#let first-of-supplement = data.sections.position(section => section.supplement)
#for (index, section) in data.sections.enumerate() {
  if index == first-of-supplement {
    pagebreak(weak: true)
    show heading: it => block(width: 100%, stroke: (bottom: 1.2pt + blue), inset: (bottom: 10pt), text(19pt, fill: ink, it.body))
    [#heading[Supplement]<supplement>]
  }
  section.blocks.map(it => if index == 0 and it.kind == "figure" { summary-picture(it) } else { item(it) }).join()
  if index == 0 and data.sections.len() > 1 { contents }
}
