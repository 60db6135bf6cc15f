import { connegError } from '@fastify-conneg/model/internal/basics'
import {
  checkRowSize,
  decodeJsonStream,
  notAListError,
  readAsBatch,
  readEmbeddedJson,
  splitRows,
  TextPosition,
  type RowReader,
  type RowSplitter,
} from '@fastify-conneg/model/internal/reading'

const [QUOTE, BACKSLASH, COMMA] = [0x22, 0x5c, 0x2c]
const NOT_SPACE = /[^ \t\r\n]/

/**
 * Creates a splitter for a JSON array. It splits after the first non-whitespace character, after each object or array
 * item, and after each comma or closing bracket of the outer array.
 */
function createItemSplitter(): RowSplitter {
  let depth = 0
  let isInString = false
  let isEscaped = false
  return (text) => {
    const ends = []
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at)
      if (isInString) {
        isInString = isEscaped || code !== QUOTE
        isEscaped = !isEscaped && code === BACKSLASH
      } else if (depth === 0) {
        if (code <= 0x20) continue
        depth = 1
        ends.push(at + 1)
      } else if (code === QUOTE) isInString = true
      else if (code === 0x5b || code === 0x7b) depth++
      else if (code === 0x5d || code === 0x7d ? --depth <= 1 : code === COMMA && depth === 1)
        ends.push(at + 1)
    }
    return ends
  }
}

/** Reads the items of a JSON array while the body arrives. */
export const jsonRows: RowReader = async function* (chunks, context) {
  const position = new TextPosition()
  let state: 'before' | 'inside' | 'between' | 'after' = 'before'
  let count = 0
  const place = () => `in item ${count + 1}, from line ${position.line}`
  const locate = () => ({ place: place(), extensions: { line: position.line } })
  const malformed = (cause: string) =>
    connegError('FST_CONNEG_MALFORMED_BODY', `Malformed JSON at line ${position.line}: ${cause}.`, {
      extensions: { line: position.line },
    })

  function read(segment: string): unknown {
    checkRowSize(segment, context, place)
    const start = segment.search(NOT_SPACE)
    const [item, lastCharacter] = [segment.slice(start, -1), segment.at(-1)]
    position.advance(segment.slice(0, start))
    if (state === 'after') throw malformed('something follows the list')
    if (state === 'before') {
      if (item !== '' || lastCharacter !== '[') throw notAListError()
      state = 'inside'
      return undefined
    }
    const isNested = segment[start] === '{' || segment[start] === '['
    if (state === 'inside' && isNested) {
      state = 'between'
      return rowOf(segment.slice(start))
    }
    if (state === 'between' && item !== '') throw malformed(`a comma is missing after item ${count}`)
    if (lastCharacter === '}') throw malformed(`item ${count + 1} has a "}" too many`)
    const hasItem = state === 'inside' && !(lastCharacter === ']' && item === '' && count === 0)
    state = lastCharacter === ']' ? 'after' : 'inside'
    return hasItem ? rowOf(item) : undefined
  }

  function rowOf(item: string): unknown {
    const row = readEmbeddedJson(item, context, 1, locate)
    position.advance(item)
    count++
    return row
  }

  function end(rest: string): void {
    if (state === 'before') throw notAListError()
    if (state !== 'after') throw malformed('the body ends before the list is closed')
    if (NOT_SPACE.test(rest)) throw malformed('something follows the list')
  }

  for await (const { rowTexts: pieces, rest } of splitRows(
    decodeJsonStream(chunks, context),
    createItemSplitter(),
    context,
    place,
  )) {
    yield* readAsBatch(pieces, read)
    if (rest !== undefined) end(rest)
  }
}
