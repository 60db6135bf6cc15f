/** Returns the first TypeScript sample under a heading of a Markdown page. */
export function sampleUnder(page, heading) {
  return /^```ts\n([^]*?)^```/m.exec(page.split(`# ${heading}\n`)[1])[1]
}
