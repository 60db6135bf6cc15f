// Generates code that compares a document's bytes with a known text, four bytes at a time. The text appears in the
// code only as numbers, so it cannot inject code.

/** Generates a condition that is true if the text is at the index `at` of `view`, which has `end` bytes. */
export function textTestCode(text: string): string {
  const bytes = Buffer.from(text)
  return `at + ${bytes.length} <= end && ${bytesTestCode(bytes, 'at')}`
}

/** Generates a condition that is true if the `NameRange` in `variable` has this local name. */
export function nameTestCode(variable: string, local: string): string {
  const bytes = Buffer.from(local)
  return `${variable}.nameEnd - ${variable}.localStart === ${bytes.length} && ${bytesTestCode(bytes, `${variable}.localStart`)}`
}

/** The last comparison overlaps the previous one, so that none reads past the end of the text. */
function bytesTestCode(bytes: Buffer, start: string): string {
  const size = [4, 2, 1].find((each) => each <= bytes.length)!
  const offsets = Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) =>
    Math.min(index * size, bytes.length - size),
  )
  return offsets
    .map(
      (offset) => `view.getInt${size * 8}(${start} + ${offset}, true) === ${bytes.readIntLE(offset, size)}`,
    )
    .join(' && ')
}
