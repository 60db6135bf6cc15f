import { stringifyJson } from '../shaping/json-text.js'
import type { Draft } from './draft.js'
import type { Emitter, Put, PutMember } from './emitter.js'
import { writeWith, type Generating } from './job.js'
import { put, spelled } from './pieces.js'
import { numberPut, putText, textPut } from './scalars.js'

const putString = textPut((text) => JSON.stringify(text).slice(1, -1))
const putNumber = numberPut(String)
const putData: Put = (out, at, data) => putText(out, at, stringifyJson(data))
const putMember: PutMember = (out, at, key, data) =>
  putText(out, at, `${JSON.stringify(key)}:${stringifyJson(data)},`)

/** Each member and item ends with a comma, so that none needs to know whether it is the first. The last one's is taken back. */
const dropComma = put((out: Draft, at: number) => (out.bytes[at - 1] === 0x2c ? at - 1 : at))

export const jsonEmitter = {
  key: 'json',
  data: () => putData,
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
    members.undeclared(() => putMember),
    dropComma,
    '}',
  ],
  list: (_shape, items) => ['[', items(() => inside('')), dropComma, ']'],
} satisfies Emitter

function inside(before: string): Emitter {
  return { ...jsonEmitter, before: [before], after: [','] }
}

const emitter = () => jsonEmitter

/** `prefix` goes before each body. */
export function generatingJson(prefix = ''): Generating {
  return {
    write: (value, { pretty }, job) =>
      pretty ? undefined : writeWith(job.putter('json', emitter), value, prefix),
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
