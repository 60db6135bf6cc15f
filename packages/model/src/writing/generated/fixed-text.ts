import type { OutputBuffer } from './output-buffer.js'

/**
 * A text that is known when a writer is generated. The first entry is its length in bytes. Each other entry is the
 * float that has the bits of the next eight bytes, so eight bytes are stored at once. This is safe because valid UTF-8
 * never has the bits of NaN.
 */
export type FixedText = readonly number[]

const scratch = Buffer.allocUnsafe(256)

export function fixedText(text: string): FixedText {
  const length = Buffer.byteLength(text)
  const padded = length + 8 > scratch.length ? Buffer.allocUnsafe(length + 8) : scratch
  padded.write(`${text}       `)
  const entries = new Array<number>(Math.ceil(length / 8) + 1).fill(length)
  for (let index = 1; index < entries.length; index++) entries[index] = padded.readDoubleLE(index * 8 - 8)
  return entries
}

export function putFixed(out: OutputBuffer, at: number, text: FixedText): number {
  const { length } = text
  out.reserve(at, length * 8)
  const { view } = out
  for (let index = 1; index < length; index++) view.setFloat64(at + index * 8 - 8, text[index]!, true)
  return at + (text[0]! | 0)
}

/** Returns the statements that do the same as `putFixed`, for inlining. */
export function fixedTextCode(text: string): string {
  const [length, ...words] = fixedText(text)
  const stores = words.map((word, index) => `out.view.setFloat64(at + ${index * 8}, ${word}, true)`)
  return `out.reserve(at, ${words.length * 8}); ${stores.join('; ')}; at += ${length}`
}
