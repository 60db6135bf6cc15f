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
import { isNoColumn } from '../table/layout.js'
import { joinedItems } from '../table/lists.js'
import { Table } from '../table/table.js'
import { Lines, selectedFields } from './emitter.js'
import { LineJoiner, type Dialect } from './writer.js'

/** Creates the generated CSV writer. It handles only tables whose columns are all known from the schema. */
export function generatingCsv(dialectFor: (context: WriteContext) => Dialect): GeneratedFormat {
  function settle(context: WriteContext, row: Shape, mask: FieldMask | undefined) {
    const table = Table.for(row)
    // The context's shape has only the selected fields.
    const shown = mask ? Table.for(rowMappingOf(context.shape).row) : table
    if (table.isOpen || shown.columns.length < 2 || (mask && !isSelection(shown, table, mask)))
      return undefined
    const dialect = dialectFor(context)
    if (dialect.joinLists !== undefined && table.columns.some(({ field }) => joinedItems(field.shapes)))
      return undefined
    const { delimiter, decimalMark, escapeFormulas } = dialect
    if (!/^[\t!-9;-~]$/.test(delimiter)) return undefined
    return {
      table,
      dialect,
      name: `csv ${delimiter}${decimalMark}${escapeFormulas}`,
      head: new LineJoiner(shown, context, dialect).head(),
    }
  }

  return {
    takesPlainData: true,
    write(value, context, job) {
      const wanted = isUniformRowList(job.shape) ? wantedRowFields(job.shape, job.mask) : null
      const settled = wanted !== null && settle(context, rowMappingOf(job.shape).row, wanted)
      if (!settled) return undefined
      const put = job.putFor(settled.name, () => {
        const lines = new Lines(settled.table, settled.dialect, job.takesPlainData)
        return rowsEmitter(job.shape, lines.row, lines.putRow)
      })
      try {
        return writeToBuffer(put, value, settled.head)
      } catch (error) {
        // A default value or the app's own serializer produced a property that the schema does not declare.
        if (isNoColumn(error)) return undefined
        throw error
      }
    },
    stream(context, job) {
      const settled = !job.takesPlainData && settle(context, job.shape, job.mask)
      if (!settled) return undefined
      const row = job.putFor(
        `${settled.name} row`,
        () => new Lines(settled.table, settled.dialect, false).row,
      )
      return { start: settled.head, row, end: '' }
    },
  }
}

/**
 * Whether the columns are exactly those that the mask selects from the whole table. They differ if the mask removes all
 * members of an object, because that object then gets a column of its own.
 */
function isSelection({ columns }: Table, whole: Table, mask: FieldMask): boolean {
  const fields = selectedFields(whole.root, mask)
  return (
    fields.length === columns.length &&
    fields.every(({ path }, index) => path.join('\0') === columns[index]!.field.path.join('\0'))
  )
}
