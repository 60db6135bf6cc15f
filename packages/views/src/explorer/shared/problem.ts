/** One entry of a problem's `errors`. */
export interface ErrorEntry {
  /** The part of the request: `body`, `querystring`, `params` or `headers`. */
  part: string
  keys: string[]
  sheet: string | undefined
  row: number | undefined
  column: number | undefined
  detail: string
  /** The allowed values, if the error is about an `enum`. */
  allowed: string[]
}

/** Reads a problem's `errors`. An app may put anything there, so the result is empty unless each entry has a `detail`. */
export function errorEntriesOf(problem: unknown): ErrorEntry[] {
  const { errors } = asRecord(problem)
  const entries = Array.isArray(errors) ? errors.map(asRecord) : []
  if (!entries.every(({ detail }) => typeof detail === 'string')) return []
  return entries.map(({ in: part, pointer, sheet, row, column, detail, params }) => ({
    part: typeof part === 'string' ? part : 'body',
    keys: typeof pointer === 'string' ? pointer.split('/').slice(1).map(decodePointerSegment) : [],
    sheet: typeof sheet === 'string' ? sheet : undefined,
    row: positionOf(row),
    column: positionOf(column),
    detail: detail as string,
    allowed: allowedValuesOf(asRecord(params)),
  }))
}

/** Describes the location of an error: `Row 3, column B`, `query: page` or `cast.0.name`. */
export function describeLocation({ part, keys, sheet, row, column }: ErrorEntry): string {
  if (row !== undefined) {
    const cell = `Row ${row}${column === undefined ? '' : `, column ${columnLetters(column)}`}`
    return sheet === undefined ? cell : `${sheet}: ${cell}`
  }
  const name = { querystring: 'query', params: 'path', headers: 'header' }[part]
  return [typeof name === 'string' ? name : '', keys.join('.')].filter(Boolean).join(': ') || 'body'
}

export function asRecord(value: unknown): Record<string, unknown> {
  return typeof value === 'object' && value !== null ? (value as Record<string, unknown>) : {}
}

/** Returns the allowed values. Ajv calls them `allowedValues`, and Zod calls them `values`. */
function allowedValuesOf({ allowedValues, values }: Record<string, unknown>): string[] {
  const list: unknown = allowedValues ?? values
  return Array.isArray(list)
    ? list.map((each) => (typeof each === 'object' ? JSON.stringify(each) : String(each)))
    : []
}

/** Reads a row or column number. In an XML problem, the number is a string. */
function positionOf(value: unknown): number | undefined {
  const number = typeof value === 'number' || typeof value === 'string' ? Number(value) : 0
  return Number.isSafeInteger(number) && number > 0 ? number : undefined
}

function decodePointerSegment(segment: string): string {
  try {
    return decodeURIComponent(segment).replaceAll('~1', '/').replaceAll('~0', '~')
  } catch {
    return segment
  }
}

/** Column 1 is A, and column 27 is AA. */
function columnLetters(column: number): string {
  return column === 0
    ? ''
    : columnLetters(Math.floor((column - 1) / 26)) + String.fromCharCode(65 + ((column - 1) % 26))
}
