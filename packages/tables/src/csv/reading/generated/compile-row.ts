import type { Shape } from '@fastify-conneg/model'
import { isDecimal } from '@fastify-conneg/model/internal/data'
import { CONTAINER_COST, costOfMember, dateKindOf } from '@fastify-conneg/model/internal/reading'
import { acceptsOnlyStrings, variantsOf } from '@fastify-conneg/model/internal/schema'
import { CodeBuilder, literal } from '@fastify-conneg/model/internal/writing'
import { NEEDS_QUOTES_IN_HEADER, type Path } from '../../../table/column-names.js'
import { hasTypes } from '../../../table/reading/cells/cell-reader.js'
import { startsWithHeader } from '../../../table/reading/header/find-header.js'
import { emptyValueFactory } from '../../../table/reading/record-reader.js'
import type { TableSchema } from '../../../table/schema.js'
import type { CellCursor } from './cursor.js'

/** The generated code that reads the rows below one header. */
export interface CompiledRow {
  read: (cursor: CellCursor) => unknown
  firstColumnName: string
  /** The number of keys in a record, and its maximum depth, which includes a list in a cell. */
  keyCount: number
  depth: number
  /** The budget cost of a complete record, excluding the JSON in its cells. */
  cost: number
}

/** A property of a record. It is either a column or an object, whose members are in the header's order. */
interface Member {
  shape: Shape
  isRequired: boolean
  members: Map<string, Member>
  /** The generated variables that hold the cells of this property and of its members. */
  cells: string[]
}

const UNSAFE_KEYS = ['__proto__', 'constructor']
const MAX_COLUMNS = 256

/**
 * Generates the code that reads one row. Returns `undefined` unless every name exactly matches a column that has a
 * single type and is not inside a union of objects.
 */
export function compileRow(table: TableSchema, names: string[]): CompiledRow | undefined {
  const isExactName = (name: string) =>
    table.byName.has(name) && !NEEDS_QUOTES_IN_HEADER.test(name) && !/^['=]/.test(name)
  if (names.length < 2 || names.length > MAX_COLUMNS || !names.every(isExactName)) return undefined
  if (new Set(names).size < names.length || !startsWithHeader([{ number: 1, cells: names }], table))
    return undefined

  const builder = new CodeBuilder()
  const root: Member = { shape: table.row, isRequired: true, members: new Map(), cells: [] }
  const fields = names.map((name) => table.byName.get(name)!.field)
  const lines = []
  for (const [index, { path, members }] of fields.entries()) {
    const member = members.size === 0 && path.length > 0 ? addMember(root, path, `cell${index}`) : undefined
    const call = member && cursorCallCode(member.shape, path.length, builder)
    if (!call) return undefined
    if (index > 0) lines.push('cursor.nextCell()')
    lines.push(`const cell${index} = cursor.${call}`)
  }
  builder.define('read', 'cursor', `${lines.join('\n')}\nreturn ${objectCode(root, builder)}`)
  const depth = Math.max(...fields.map(({ path }) => path.length)) + 1
  return {
    read: builder.evaluateLazily('read'),
    firstColumnName: names[0]!,
    keyCount: countKeys(root),
    depth,
    cost: costOf(root),
  }
}

function addMember(root: Member, path: Path, cell: string): Member | undefined {
  let member = root
  for (const key of path) {
    const [shape, other] = nonNullVariants(member.shape)
    const property = shape?.kind === 'object' && !other ? shape.properties.get(key) : undefined
    if (!property || UNSAFE_KEYS.includes(key) || /^\d/.test(key)) return undefined
    const isRequired = property.required && property.default === undefined
    member.cells.push(cell)
    if (!member.members.has(key))
      member.members.set(key, { shape: property.shape, isRequired, members: new Map(), cells: [] })
    member = member.members.get(key)!
  }
  member.cells.push(cell)
  return member
}

/** Returns the variants of a shape, except a variant that accepts only null. */
function nonNullVariants(shape: Shape): Shape[] {
  return variantsOf(shape).filter((variant) => variant.kind !== 'scalar' || hasTypes(variant))
}

/** Returns the code of the `CellCursor` call that reads a column, such as `number()`. */
function cursorCallCode(shape: Shape, level: number, builder: CodeBuilder): string | undefined {
  const variants = nonNullVariants(shape)
  if (variants.length === 0) return undefined
  if (variants.every(({ kind }) => kind === 'array' || kind === 'object')) return `json(${level})`
  if (!variants.every(hasTypes)) return undefined
  const types = variants.flatMap((variant) => variant.types)
  if (types.every((type) => type === 'number' || type === 'integer')) return 'number()'
  if (types.every((type) => type === 'boolean')) return 'boolean()'
  if (!variants.every(acceptsOnlyStrings)) return undefined
  if (variants.some(isDecimal)) return variants.length === 1 ? 'decimal()' : undefined
  const kind = dateKindOf(shape)
  if (kind) return `date(${builder.constant(kind)})`
  if (!variants.every(({ values }) => values)) return 'string()'
  return `oneOf(${builder.constant(new Set(variants.flatMap(({ values }) => values)))})`
}

/** Returns the expression for a member's value. `isAlwaysDefined` is true if the value is never `undefined`. */
function valueCode(member: Member, builder: CodeBuilder): { code: string; isAlwaysDefined: boolean } {
  const { shape, isRequired, members, cells } = member
  if (members.size === 0) {
    const empty = emptyValueFactory(shape, isRequired)
    return { code: `${cells[0]} ?? ${builder.constant(empty)}()`, isAlwaysDefined: empty() !== undefined }
  }
  const object = objectCode(member, builder)
  if (isRequired && !shape.nullable) return { code: object, isAlwaysDefined: true }
  const code = `(${cells.join(' ?? ')}) !== undefined ? ${object} : ${shape.nullable ? 'null' : 'undefined'}`
  return { code, isAlwaysDefined: shape.nullable }
}

/** An object literal is fastest, so the generated code uses one for every row that has all its keys. */
function objectCode({ members }: Member, builder: CodeBuilder): string {
  const name = builder.newName('object')
  const values = [...members].map(([key, member], at) => ({
    key: literal(key),
    value: `value${at}`,
    ...valueCode(member, builder),
  }))
  const definedChecks = values
    .filter(({ isAlwaysDefined }) => !isAlwaysDefined)
    .map(({ value }) => `${value} !== undefined`)
  const body = [
    `if (${definedChecks.join(' && ') || 'true'}) return { ${values.map(({ key, value }) => `${key}: ${value}`).join(', ')} }`,
    'const result = {}',
    ...values.map(({ key, value }) => `if (${value} !== undefined) result[${key}] = ${value}`),
    'return result',
  ]
  builder.define(name, values.map(({ value }) => value).join(', '), body.join('\n'))
  return `${name}(${values.map(({ code }) => code).join(', ')})`
}

function countKeys({ members }: Member): number {
  return [...members.values()].reduce((count, member) => count + 1 + countKeys(member), 0)
}

function costOf({ members, shape }: Member): number {
  if (members.size === 0) return Number(variantsOf(shape).some(({ kind }) => kind === 'array'))
  return [...members.values()].reduce(
    (cost, member) => cost + costOfMember(members.size) + costOf(member),
    CONTAINER_COST,
  )
}
