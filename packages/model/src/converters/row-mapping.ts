import { connegError } from '../errors.js'
import { rowsProperty } from '../schema/model.js'
import { isObject, variantsOf } from '../schema/navigate.js'
import type { Shape } from '../schema/shape.js'
import { rowShapeOf } from '../shaping/replace-values.js'

/** Converts between a body and its rows, for the formats that hold only rows, such as CSV. */
export interface RowMapping {
  row: Shape
  /** How deeply a row would be nested if the body were JSON. */
  depth: number
  rowsOf(data: unknown): readonly unknown[]
  bodyOf(rows: unknown[]): unknown
}

const rowMappings = new WeakMap<Shape, RowMapping>()

export function rowMappingOf(shape: Shape): RowMapping {
  let mapping = rowMappings.get(shape)
  if (!mapping) rowMappings.set(shape, (mapping = createRowMapping(shape)))
  return mapping
}

function createRowMapping(shape: Shape): RowMapping {
  const envelope = rowsProperty(shape)
  if (envelope) {
    const { name } = envelope
    const mayBeOther = variantsOf(shape).some(
      ({ kind, keywords }) => kind === 'object' && !keywords['x-rows'],
    )
    const isEnvelope = (data: object) => !mayBeOther || Object.hasOwn(data, name)
    return {
      row: rowShapeOf(envelope.shape),
      depth: 2,
      rowsOf: (data) => asRows(isObject(data) && isEnvelope(data) ? data[name] : data),
      bodyOf: (rows) => ({ [name]: rows }),
    }
  }
  if (variantsOf(shape).some(({ kind }) => kind === 'array' || kind === 'any'))
    return { row: rowShapeOf(shape), depth: 1, rowsOf: asRows, bodyOf: (rows) => rows }
  return { row: shape, depth: 0, rowsOf: asRows, bodyOf: (rows) => singleRow(rows, shape) }
}

export function asRows(data: unknown): readonly unknown[] {
  if (Array.isArray(data)) return data
  return data === null || data === undefined ? [] : [data]
}

function singleRow(rows: unknown[], shape: Shape): unknown {
  if (rows.length === 1) return rows[0]
  if (rows.length === 0 && shape.nullable) return null
  throw connegError(
    'FST_CONNEG_INVALID_VALUE',
    `The body has ${rows.length} rows, but it must hold exactly one, since it stands for one record: its schema is no list, or it is one of several files in a field.`,
  )
}
