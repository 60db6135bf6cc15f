import { stringifyJson } from '../shaping/json-text.js'
import type { Draft } from './draft.js'
import type { Emitter, Put } from './emitter.js'
import { writeWith, type Generating, type Job, type Pen } from './job.js'
import { put, spelled, type Piece } from './pieces.js'
import { numberPut, putText, textPut } from './scalars.js'

const putString = textPut((text) => JSON.stringify(text).slice(1, -1))
const putNumber = numberPut(String)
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
const dropComma = put((out: Draft, at: number) => (out.bytes[at - 1] === 0x2c ? at - 1 : at))

export const jsonEmitter = {
  key: 'json',
  isShared: true,
  data: () => putData,
  untyped: (variable) => [put(putUntyped, variable)],
  null: () => ['null'],
  scalar(_shape, scalar) {
    const text = spelled(scalar, putString, putNumber)
    return scalar.type === 'string' || scalar.type === 'instant' ? ['"', text, '"'] : [text]
  },
  object: (_shape, members) => [
    '{',
    ...members.properties.map((property) =>
      members.declared(property, inside(`${JSON.stringify(property.name)}:`)),
    ),
    members.undeclaredWith(inside('"', put(putString, 'key'), '":')),
    dropComma,
    '}',
  ],
  list: (_shape, items) => ['[', items(() => inside()), dropComma, ']'],
} satisfies Emitter

const COMMA = [',']

function inside(...before: Piece[]): Emitter {
  return { ...jsonEmitter, before, after: COMMA }
}

const emitter = () => jsonEmitter

/** `prefix` goes before each body. */
export function generatingJson(prefix = ''): Generating {
  function pen(job: Job): Pen {
    const putBody = job.putter('json', emitter)
    return (value) => writeWith(putBody, value, prefix)
  }
  return {
    pen,
    write: (value, { pretty }, job) => (pretty ? undefined : pen(job)(value)),
    stream({ pretty }, job) {
      if (pretty) return undefined
      const putRow = job.putter('json row', emitter)
      let count = 0
      return {
        start: `${prefix}[`,
        row: (out, at, row) => putRow(out, count++ > 0 ? putText(out, at, ',') : at, row),
        end: ']',
      }
    },
  }
}
