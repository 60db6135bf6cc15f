import { stringifyJson } from '../../data/json-text.js'
import { writeToBuffer, type CachedWriter, type CodegenContext, type GeneratedFormat } from './context.js'
import type { Emitter, Put } from './emitter.js'
import type { OutputBuffer } from './output-buffer.js'
import { put, scalarPiece, type Piece } from './pieces.js'
import { createNumberPut, createTextPut, putText } from './scalars.js'

const putString = createTextPut((text) => JSON.stringify(text).slice(1, -1))
const putNumber = createNumberPut(String)
const putData: Put = (out, at, data) => putText(out, at, stringifyJson(data))
const putUntyped: Put = (out, at, value) => {
  if (typeof value === 'string') return putText(out, putString(out, putText(out, at, '"'), value), '"')
  return Number.isFinite(value)
    ? putNumber(out, at, value as number)
    : putText(out, at, JSON.stringify(value))
}

/**
 * Each member and item ends with a comma, so none has to know whether it is the first. This piece removes the last
 * comma.
 */
const dropComma = put((out: OutputBuffer, at: number) => (out.bytes[at - 1] === 0x2c ? at - 1 : at))

export const jsonEmitter = {
  key: 'json',
  isShared: true,
  data: () => putData,
  untyped: (variable) => [put(putUntyped, variable)],
  null: () => ['null'],
  scalar(_shape, scalar) {
    const text = scalarPiece(scalar, putString, putNumber)
    return scalar.type === 'string' || scalar.type === 'date' ? ['"', text, '"'] : [text]
  },
  object: (_shape, members) => [
    '{',
    ...members.properties.map((property) =>
      members.declared(property, childEmitter(`${JSON.stringify(property.name)}:`)),
    ),
    members.undeclaredWith(childEmitter('"', put(putString, 'key'), '":')),
    dropComma,
    '}',
  ],
  list: (_shape, items) => ['[', items(() => childEmitter()), dropComma, ']'],
} satisfies Emitter

const COMMA = [',']

function childEmitter(...before: Piece[]): Emitter {
  return { ...jsonEmitter, before, after: COMMA }
}

const emitter = () => jsonEmitter

/** `prefix` goes before each body. */
export function generatedJson(prefix = ''): GeneratedFormat {
  function createCachedWriter(codegen: CodegenContext): CachedWriter {
    const putBody = codegen.putFor('json', emitter)
    return (value) => writeToBuffer(putBody, value, prefix)
  }
  return {
    createCachedWriter,
    write: (value, { pretty }, codegen) => (pretty ? undefined : createCachedWriter(codegen)(value)),
    stream({ pretty }, codegen) {
      if (pretty) return undefined
      const putRow = codegen.putFor('json row', emitter)
      let count = 0
      return {
        start: `${prefix}[`,
        row: (out, at, row) => putRow(out, count++ > 0 ? putText(out, at, ',') : at, row),
        end: ']',
      }
    },
  }
}
