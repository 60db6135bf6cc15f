import type { ErrorEntry } from '../shared/problem.js'
import { jsonParts, syntaxOf } from '../shared/syntax.js'

export type TextRange = [start: number, end: number]

/**
 * Returns the range of a body's text that an error refers to. For a missing value, returns the start of the object or
 * list that should contain it.
 */
export function findErrorRange(
  text: string,
  mediaType: string,
  { keys, row, column }: ErrorEntry,
): TextRange | undefined {
  if (row !== undefined) return findCell(text, row, column)
  return syntaxOf(mediaType) === 'json' ? findJsonValue(text, keys) : findPropertyName(text, keys)
}

function findJsonValue(text: string, keys: readonly string[]): TextRange | undefined {
  // Holds the current key of each open object, and the current index of each open list.
  const path: (string | number | undefined)[] = []
  let found: TextRange | undefined
  let depthFound = -1
  for (const { 0: part, index } of jsonParts(text)) {
    const current = path.at(-1)
    if (part === ':') continue
    if (part === '}' || part === ']') path.pop()
    else if (part === ',') path.splice(-1, 1, typeof current === 'number' ? current + 1 : undefined)
    else if (path.length > 0 && current === undefined) path.splice(-1, 1, parseKey(part))
    else {
      if (path.length > depthFound && path.every((key, depth) => String(key) === keys[depth])) {
        found = [index, index + part.length]
        depthFound = path.length
      }
      if (part === '{' || part === '[') path.push(part === '[' ? 0 : undefined)
    }
  }
  return found
}

function parseKey(part: string): string {
  try {
    return String(JSON.parse(part))
  } catch {
    return part
  }
}

function findCell(text: string, row: number, column: number | undefined): TextRange | undefined {
  const [header = ''] = text.split('\n', 1)
  const delimiter = [',', ';', '\t', '|'].reduce((best, each) =>
    header.split(each).length > header.split(best).length ? each : best,
  )
  let [atRow, atColumn, rowStart, start, isQuoted] = [1, 1, 0, 0, false]
  for (let at = 0; at <= text.length; at++) {
    const character = text[at]
    if (character === '"' && (isQuoted || text[start] === '"')) isQuoted = !isQuoted
    const endsRow = character === undefined || (character === '\n' && !isQuoted)
    if (!endsRow && (isQuoted || character !== delimiter)) continue
    if (atRow === row && atColumn === column) return [start, at]
    if (atRow === row && endsRow) return [rowStart, at]
    start = at + 1
    atColumn++
    if (endsRow) [atRow, atColumn, rowStart] = [atRow + 1, 1, start]
  }
  return undefined
}

/** Finds the name of the property in XML, YAML or a form, but only if the name occurs exactly once. */
function findPropertyName(text: string, keys: readonly string[]): TextRange | undefined {
  const isIndex = (key: string) => /^\d+$/.test(key)
  const last = keys.findLastIndex((key) => !isIndex(key))
  if (last < 0) return undefined
  const name = keys[last]!.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&')
  const matches = [
    ...text.matchAll(new RegExp(`(?<=<)${name}(?=[\\s/>])|(?<=^|[\\s&.{])${name}(?=[:=])`, 'g')),
  ]
  const match = matches.length === 1 ? matches[0] : undefined
  return match && [match.index, match.index + match[0].length]
}
