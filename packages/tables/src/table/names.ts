import type { Shape } from '@fastify-conneg/model'
import { memberShape, variantsOf } from '@fastify-conneg/model/internal/schema'

/** The keys that lead from a row to a column's value. It is empty for rows that are no objects. */
export type Path = readonly string[]

/** What needs quotes where a reader tells the delimiter by it: in the header, and in a table of one column. */
export const MISLEADS = /[",;|\t\r\n]|^\s|\s$|^$/

const LISTED = /^\[(?:".*")?\]$/s
// In "No." or "incl. VAT" the dot is punctuation.
const NOT_A_PATH = /(?:^|[.\s])\.|\.(?:\s|$)/

/** A column's usual name. */
export function dottedName(path: Path): string {
  return path.length === 0 ? 'value' : path.join('.')
}

/** The name of a column whose usual one is taken or would be read as another path: its keys as a JSON array. */
export function listedName(path: Path): string {
  return JSON.stringify(path)
}

/** Whether a name comes back from a header as it went in. */
export function survives(name: string): boolean {
  return name !== '' && name === name.trim() && !LISTED.test(name) && !/^sep=/i.test(name)
}

/** The path that a name stands for, where the schema has no such column. */
export function pathOf(name: string, row: Shape): Path {
  const listed = LISTED.test(name) ? parseKeys(name) : undefined
  if (listed) return listed
  if (!name.includes('.') || NOT_A_PATH.test(name)) return [name]
  const outer = membersOf(row, name.slice(0, name.indexOf('.')))
  const nests =
    outer.length > 0
      ? outer.flatMap(variantsOf).some(({ kind }) => kind === 'object' || kind === 'any')
      : membersOf(row, name).length === 0
  return nests ? name.split('.') : [name]
}

/** The shapes that the branches of `shape` give to a key. */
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

/** What `unitPrice`, `Unit Price` and `UNIT_PRICE` have in common. */
export function looseName(name: string): string {
  return name
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[\s_.\-\p{Cf}]/gu, '')
}
