import type { Shape, WriteContext } from '@fastify-conneg/model'
import { rowMappingOf } from '@fastify-conneg/model/internal/converters'
import {
  isUniformRowList,
  rowsEmitter,
  wantedRowFields,
  writeToBuffer,
  type FieldMask,
  type GeneratedFormat,
} from '@fastify-conneg/model/internal/writing'
import { joinableItemShapes } from '../../table/joined-lists.js'
import { TableSchema } from '../../table/schema.js'
import { isMissingColumnError } from '../../table/write.js'
import { LineEmitter, selectedFields } from './emitter.js'
import { LineJoiner, type Dialect } from './writer.js'

/** Creates the generated CSV writer. It handles only tables whose columns are all known from the schema. */
export function createGeneratedFormat(dialectFor: (context: WriteContext) => Dialect): GeneratedFormat {
  function planFor(context: WriteContext, row: Shape, mask: FieldMask | undefined) {
    const table = TableSchema.for(row)
    // The context's shape has only the selected fields.
    const selected = mask ? TableSchema.for(rowMappingOf(context.shape).row) : table
    if (table.isOpen || selected.columns.length < 2 || (mask && !matchesSelection(selected, table, mask)))
      return undefined
    const dialect = dialectFor(context)
    if (
      dialect.joinLists !== undefined &&
      table.columns.some(({ field }) => joinableItemShapes(field.shapes))
    )
      return undefined
    const { delimiter, decimalMark, escapeFormulas } = dialect
    if (!/^[\t!-9;-~]$/.test(delimiter)) return undefined
    return {
      table,
      dialect,
      name: `csv ${delimiter}${decimalMark}${escapeFormulas}`,
      head: new LineJoiner(selected, context, dialect).head(),
    }
  }

  return {
    takesPlainData: true,
    write(value, context, codegen) {
      const wanted = isUniformRowList(codegen.shape) ? wantedRowFields(codegen.shape, codegen.mask) : null
      const plan = wanted !== null && planFor(context, rowMappingOf(codegen.shape).row, wanted)
      if (!plan) return undefined
      const put = codegen.putFor(plan.name, () => {
        const emitter = new LineEmitter(plan.table, plan.dialect, codegen.takesPlainData)
        return rowsEmitter(codegen.shape, emitter.row, emitter.putRow)
      })
      try {
        return writeToBuffer(put, value, plan.head)
      } catch (error) {
        // A default value or the app's own serializer produced a property that the schema does not declare.
        if (isMissingColumnError(error)) return undefined
        throw error
      }
    },
    stream(context, codegen) {
      const plan = !codegen.takesPlainData && planFor(context, codegen.shape, codegen.mask)
      if (!plan) return undefined
      const row = codegen.putFor(
        `${plan.name} row`,
        () => new LineEmitter(plan.table, plan.dialect, false).row,
      )
      return { start: plan.head, row, end: '' }
    },
  }
}

/**
 * Whether the columns are exactly those that the mask selects from the whole table. They differ if the mask removes all
 * members of an object, because that object then gets a column of its own.
 */
function matchesSelection({ columns }: TableSchema, whole: TableSchema, mask: FieldMask): boolean {
  const fields = selectedFields(whole.root, mask)
  return (
    fields.length === columns.length &&
    fields.every(({ path }, index) => path.join('\0') === columns[index]!.field.path.join('\0'))
  )
}
