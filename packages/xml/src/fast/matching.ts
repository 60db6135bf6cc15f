// Code that compares the bytes of a document with a known text, four at a time. The text enters it only as numbers.

/** A condition for the text to stand at the index `at`, in a `view` that has `end` bytes. */
export function holds(text: string): string {
  const bytes = Buffer.from(text)
  return `at + ${bytes.length} <= end && ${equals(bytes, 'at')}`
}

/** A condition for the `Name` in a variable to have this local part. */
export function isNamed(variable: string, local: string): string {
  const bytes = Buffer.from(local)
  return `${variable}.nameEnd - ${variable}.localStart === ${bytes.length} && ${equals(bytes, `${variable}.localStart`)}`
}

/** The last comparison overlaps the one before it, so that none reaches past the text. */
function equals(bytes: Buffer, start: string): string {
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
