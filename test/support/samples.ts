/** The first TypeScript sample under a heading of a page's text. */
export function sampleUnder(page, heading) {
  return /^```ts\n([^]*?)^```/m.exec(page.split(`# ${heading}\n`)[1])[1]
}
