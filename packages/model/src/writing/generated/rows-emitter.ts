import { asRows, rowMappingOf } from '../../converters/row-mapping.js'
import { rowsProperty } from '../../schema/model.js'
import type { Shape } from '../../schema/shape.js'
import type { Emitter, Put } from './emitter.js'
import type { FieldMask, WantedFields } from './field-mask.js'

/** Whether a body is one list of rows of one shape, alone or in an envelope. */
export function isUniformRowList(shape: Shape): boolean {
  const list = shape.kind === 'object' ? rowsProperty(shape)?.shape : shape
  return list?.kind === 'array' && list.items === rowMappingOf(shape).row
}

/** Returns the field selection for each row of a body that passes `isUniformRowList`. */
export function wantedRowFields(shape: Shape, mask: FieldMask | undefined): WantedFields {
  const envelope = rowsProperty(shape)
  return envelope ? mask?.inside(envelope.name) : mask
}

/**
 * Creates the emitter for a body that passes `isUniformRowList`, in a format that holds only rows. `putRow` writes a
 * row that is plain data.
 */
export function rowsEmitter(shape: Shape, row: Emitter, putRow: Put): Emitter {
  const putAll: Put = (out, start, rows, mask) => {
    let at = start
    for (const each of asRows(rows)) at = putRow(out, at, each, mask)
    return at
  }
  const list: Emitter = { key: 'rows', data: () => putAll, list: (_shape, items) => [items(() => row)] }
  const envelope = rowsProperty(shape)
  if (!envelope) return list
  return {
    key: 'envelope',
    data: () => (out, at, data, mask) =>
      putAll(out, at, rowMappingOf(shape).rowsOf(data), wantedRowFields(shape, mask) ?? undefined),
    object: (_shape, members) => [members.declared(envelope, list)],
  }
}
