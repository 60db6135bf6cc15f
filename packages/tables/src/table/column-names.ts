import type { Shape } from '@fastify-conneg/model'
import { memberShape, variantsOf } from '@fastify-conneg/model/internal/schema'

/** The keys from a row to a column's value. It is empty if the rows are not objects. */
export type Path = readonly string[]

/** Text that needs quotes where a reader could detect the wrong delimiter: in the header, and in a table of one column. */
export const NEEDS_QUOTES_IN_HEADER = /[",;|\t\r\n]|^\s|\s$|^$/

const JSON_PATH = /^\[(?:".*")?\]$/s
// In "No." or "incl. VAT" the dot is punctuation.
const NOT_A_PATH = /(?:^|[.\s])\.|\.(?:\s|$)/

/** Returns the default name of a column. */
export function dottedName(path: Path): string {
  return path.length === 0 ? 'value' : path.join('.')
}

/** Returns the path as a JSON array. A column gets this name if its default name is taken or would be read as another path. */
export function jsonPathName(path: Path): string {
  return JSON.stringify(path)
}

/** Whether a name is read back from a header unchanged. */
export function roundTrips(name: string): boolean {
  return name !== '' && name === name.trim() && !JSON_PATH.test(name) && !/^sep=/i.test(name)
}

/** Returns the path for a name that matches no column of the schema. */
export function pathOf(name: string, row: Shape): Path {
  const listed = JSON_PATH.test(name) ? parseKeys(name) : undefined
  if (listed) return listed
  if (!name.includes('.') || NOT_A_PATH.test(name)) return [name]
  const outer = membersOf(row, name.slice(0, name.indexOf('.')))
  const nests =
    outer.length > 0
      ? outer.flatMap(variantsOf).some(({ kind }) => kind === 'object' || kind === 'any')
      : membersOf(row, name).length === 0
  return nests ? name.split('.') : [name]
}

/** Returns the shapes that the union branches of `shape` declare for a key. */
function membersOf(shape: Shape, key: string): Shape[] {
  return variantsOf(shape).flatMap(
    (variant) => (variant.kind === 'object' && memberShape(variant, key)) || [],
  )
}

function parseKeys(name: string): string[] | undefined {
  try {
    const keys = JSON.parse(name) as unknown[]
    return keys.every((key) => typeof key === 'string') ? keys : undefined
  } catch {
    return undefined
  }
}

/** Normalizes a name, so that `unitPrice`, `Unit Price` and `UNIT_PRICE` are equal. */
export function looseName(name: string): string {
  return name
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[\s_.\-\p{Cf}]/gu, '')
}
