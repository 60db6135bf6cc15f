import { formatDecimal } from '@fastify-conneg/model/internal/data'
import { encodeXmlName } from '@fastify-conneg/model/internal/schema'
import {
  createNumberPut,
  createTextPut,
  putText,
  type OutputBuffer,
  type OverheadLimit,
} from '@fastify-conneg/model/internal/writing'
import { escapeText } from '../escape.js'

// The generated writer calls this code for data that has no schema. It writes UTF-8 directly to the output buffer.

export const putCharacters = createTextPut(escapeText)
export const putNumber = createNumberPut(formatDecimal)

const MAX_CACHED_TAGS = 1000
const MAX_CACHED_KEY_LENGTH = 64
const tagCache = new Map<string, EncodedTags>()

interface EncodedTags {
  open: EncodedText
  close: EncodedText
  name: string
}

/** The writer reports each null and the size of repeated tags here. */
interface WriteTracker {
  onNil: () => void
  overhead: OverheadLimit
}

/** UTF-8 bytes in padded 32-bit words, so that they can be copied four at a time. */
interface EncodedText {
  words: number[]
  length: number
}

function toEncodedText(text: string): EncodedText {
  const bytes = Buffer.from(`${text}   `)
  const words: number[] = []
  for (let at = 0; at + 4 <= bytes.length; at += 4) words.push(bytes.readInt32LE(at))
  return { words, length: bytes.length - 3 }
}

function putTag(out: OutputBuffer, at: number, { words, length }: EncodedText): number {
  out.reserve(at, length + 3)
  const { view } = out
  for (let index = 0; index < words.length; index++) view.setInt32(at + index * 4, words[index]!, true)
  return at + length
}

/**
 * The tags are cached, because records repeat their keys and encoding a name takes longer than writing its element.
 */
function tagsOf(key: string): EncodedTags {
  let tags = tagCache.get(key)
  if (!tags) {
    const name = encodeXmlName(key)
    tags = { open: toEncodedText(`<${name}>`), close: toEncodedText(`</${name}>`), name }
    if (tagCache.size >= MAX_CACHED_TAGS) tagCache.clear()
    if (key.length <= MAX_CACHED_KEY_LENGTH) tagCache.set(key, tags)
  }
  return tags
}

/**
 * Writes the content of the element for an object or list that has no schema. The output equals that of `XmlWriter`.
 */
export function putUntyped(out: OutputBuffer, start: number, data: object, tracker: WriteTracker): number {
  if (Array.isArray(data)) return putElements(out, start, tagsOf('item'), data, tracker)
  let at = start
  for (const key in data) {
    if (!Object.prototype.hasOwnProperty.call(data, key)) continue
    const value = (data as Record<string, unknown>)[key]
    at = Array.isArray(value)
      ? putElements(out, at, tagsOf(key), value, tracker)
      : putElement(out, at, tagsOf(key), value, tracker)
  }
  return at
}

function putElements(
  out: OutputBuffer,
  start: number,
  tags: EncodedTags,
  values: readonly unknown[],
  tracker: WriteTracker,
): number {
  tracker.overhead.charge(values.length * (tags.open.length + tags.close.length))
  let at = start
  for (const value of values) at = putElement(out, at, tags, value, tracker)
  return at
}

function putElement(
  out: OutputBuffer,
  start: number,
  tags: EncodedTags,
  value: unknown,
  tracker: WriteTracker,
): number {
  if (value === null) return (tracker.onNil(), putText(out, start, `<${tags.name} xsi:nil="true"/>`))
  let at = putTag(out, start, tags.open)
  if (typeof value === 'string') at = putCharacters(out, at, value)
  else if (typeof value === 'number') at = putNumber(out, at, value)
  else if (typeof value === 'object') at = putUntyped(out, at, value, tracker)
  else at = putText(out, at, `${value as boolean | bigint}`)
  return putTag(out, at, tags.close)
}
