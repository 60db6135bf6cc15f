import {
  decimalText,
  encodeName,
  numberPut,
  putText,
  textPut,
  type Draft,
  type Growth,
} from '@fastify-conneg/model/internal'
import { escapeText } from './escape.js'

// The generated writer calls this code for data that has no schema. It writes UTF-8 directly to the output buffer.

export const putCharacters = textPut(escapeText)
export const putNumber = numberPut(decimalText)

const MOST_KEPT = 1000
const LONGEST_KEPT = 64
const known = new Map<string, Tags>()

interface Tags {
  open: Text
  close: Text
  name: string
}

/** The writer reports each null and the size of repeated tags here. */
interface Notes {
  onNil: () => void
  growth: Growth
}

/** UTF-8 bytes in padded 32-bit words, so that they can be copied four at a time. */
interface Text {
  words: number[]
  length: number
}

function textOf(text: string): Text {
  const bytes = Buffer.from(`${text}   `)
  const words: number[] = []
  for (let at = 0; at + 4 <= bytes.length; at += 4) words.push(bytes.readInt32LE(at))
  return { words, length: bytes.length - 3 }
}

function putTag(out: Draft, at: number, { words, length }: Text): number {
  out.reserve(at, length + 3)
  const { view } = out
  for (let index = 0; index < words.length; index++) view.setInt32(at + index * 4, words[index]!, true)
  return at + length
}

/**
 * The tags are cached, because records repeat their keys and encoding a name takes longer than writing its element.
 */
function tagsOf(key: string): Tags {
  let tags = known.get(key)
  if (!tags) {
    const name = encodeName(key)
    tags = { open: textOf(`<${name}>`), close: textOf(`</${name}>`), name }
    if (known.size >= MOST_KEPT) known.clear()
    if (key.length <= LONGEST_KEPT) known.set(key, tags)
  }
  return tags
}

/**
 * Writes the content of the element for an object or list that has no schema. The output equals that of `XmlWriter`.
 */
export function putUntyped(out: Draft, start: number, data: object, notes: Notes): number {
  if (Array.isArray(data)) return putElements(out, start, tagsOf('item'), data, notes)
  let at = start
  for (const key in data) {
    if (!Object.prototype.hasOwnProperty.call(data, key)) continue
    const value = (data as Record<string, unknown>)[key]
    at = Array.isArray(value)
      ? putElements(out, at, tagsOf(key), value, notes)
      : putElement(out, at, tagsOf(key), value, notes)
  }
  return at
}

function putElements(
  out: Draft,
  start: number,
  tags: Tags,
  values: readonly unknown[],
  notes: Notes,
): number {
  notes.growth.add(values.length * (tags.open.length + tags.close.length))
  let at = start
  for (const value of values) at = putElement(out, at, tags, value, notes)
  return at
}

function putElement(out: Draft, start: number, tags: Tags, value: unknown, notes: Notes): number {
  if (value === null) return (notes.onNil(), putText(out, start, `<${tags.name} xsi:nil="true"/>`))
  let at = putTag(out, start, tags.open)
  if (typeof value === 'string') at = putCharacters(out, at, value)
  else if (typeof value === 'number') at = putNumber(out, at, value)
  else if (typeof value === 'object') at = putUntyped(out, at, value, notes)
  else at = putText(out, at, `${value as boolean | bigint}`)
  return putTag(out, at, tags.close)
}
