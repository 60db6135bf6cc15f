import { buffer } from 'node:stream/consumers'
import type { View } from 'fastify-conneg'
import PDFDocument from 'pdfkit'
import type { Movie } from '../movies/schemas.js'
import { messagesFor } from './messages.js'

const MARGIN = 48

/** A film's fact sheet. A view can have any media type, and gets the same model as a template. */
export const sheet: View = {
  mediaType: 'application/pdf',
  render({ data, locale }) {
    // `?fields=` may have removed some properties.
    const { title = '', ...movie } = data as Partial<Movie>
    const t = messagesFor(locale)
    const pdf = new PDFDocument({ size: 'A5', margin: MARGIN, lang: locale, info: { Title: title } })

    pdf.rect(0, 0, pdf.page.width, 14).fill('#b8402a')
    pdf.font('Helvetica-Bold').fontSize(9).text(t.site.toUpperCase(), { characterSpacing: 1.5 }).moveDown(2)
    pdf.font('Times-Bold').fontSize(28).fillColor('#231d18').text(printable(title)).moveDown(0.6)

    const facts = { ...movie, genres: movie.genres?.map((genre) => t.genres[genre]).join(', ') }
    for (const name of ['director', 'year', 'minutes', 'genres', 'imdb'] as const) {
      if (!facts[name]) continue
      const top = pdf.y
      pdf.rect(MARGIN, top, pdf.page.width - 2 * MARGIN, 0.5).fill('#e0d7c8')
      pdf
        .font('Helvetica')
        .fontSize(11)
        .fillColor('#6d6359')
        .text(t.fields[name], MARGIN, top + 11)
      pdf
        .fillColor('#231d18')
        .text(printable(String(facts[name])), MARGIN + 100, top + 11)
        .moveDown(0.6)
    }
    pdf.end()
    return buffer(pdf)
  },
}

/** PDF's built-in fonts have only Western European letters. Any other letter loses its accent, or becomes "?". */
function printable(text: string): string {
  return text
    .normalize()
    .replace(
      /[^ -~\u00a0-ÿŒœŠšŽžŸ€‘’‚“”„–—…]/gu,
      (letter) => /^[A-Za-z]/.exec(letter.normalize('NFD'))?.[0] ?? '?',
    )
}
