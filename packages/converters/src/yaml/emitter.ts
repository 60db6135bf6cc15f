import {
  checkIndenting,
  numberPut,
  put,
  putText,
  spelled,
  writeWith,
  type Draft,
  type Emitter,
  type Generating,
  type Piece,
  type PutScalar,
} from '@fastify-conneg/model/internal'
import { numberText } from './dump.js'
import { indented, ordinaryText, writeYaml } from './writer.js'

/**
 * Code is generated only up to this indentation. Otherwise a recursive schema would need a function for every depth.
 */
const WIDEST_INDENT = 32

const putNumber = numberPut(numberText)
const emitters = new Map<string, Emitter>()

/** Writes data with the generic writer, and indents all lines except the first. */
function linesOf(data: object, indent: string): string {
  return indented(writeYaml(data, 'utf-8'), indent)
}

/** Checks that indentation will not make the output too large. The schema does not limit how deeply this data nests. */
function checked(out: Draft, data: unknown): unknown {
  if (typeof data === 'object') checkIndenting(data, true, out.growthFor(data))
  return data
}

/**
 * The emitter for a value in a block mapping or sequence. A member's output starts after its key's colon, and an item's
 * at the start of its line. Both end with a line break.
 */
function nested(role: 'member' | 'item', indent: string): Emitter {
  const key = role + indent
  if (!emitters.has(key)) emitters.set(key, createNested(role, indent))
  return emitters.get(key)!
}

function createNested(role: 'member' | 'item', indent: string): Emitter {
  const lead = role === 'member' ? ' ' : `${indent}- `
  const spell = (data: unknown) =>
    role === 'member' ? linesOf({ k: data }, indent).slice('k:'.length) : indent + linesOf([data], indent)
  const putString: PutScalar<string> = (out, at, text) =>
    putText(out, at, ordinaryText(text) ?? spell(text).slice(lead.length, -1))
  // An item's dash overwrites one space of the indentation in its first line.
  const end = (empty: string) => (out: Draft, at: number, start: number) => {
    if (at === start) return putText(out, role === 'member' ? at - 1 : at, `${lead}${empty}\n`)
    if (role === 'item') out.bytes[start + indent.length] = 0x2d
    return at
  }
  const block = (lines: Piece[], empty: string) => [
    role === 'member' ? '\n' : '',
    START,
    ...lines,
    put(end(empty), 'start'),
  ]
  return {
    key: role + indent,
    data: () => (out, at, data) => putText(out, at, spell(checked(out, data))),
    null: () => [`${lead}null\n`],
    scalar(_shape, scalar) {
      const quote = scalar.type === 'instant' ? "'" : ''
      return [lead + quote, spelled(scalar, putString, putNumber), `${quote}\n`]
    },
    ...(indent.length < WIDEST_INDENT && collections(`${indent}  `, block)),
  }
}

/** Formats a key, including its colon. */
function keyOf(name: string): string {
  const isOrdinary = name.length < 100 && ordinaryText(name) === name
  return isOrdinary ? `${name}:` : writeYaml({ [name]: 0 }, 'utf-8').slice(0, -' 0\n'.length)
}

const START = { code: 'const start = at' }

function collections(
  indent: string,
  block: (lines: Piece[], empty: string) => Piece[],
): Pick<Emitter, 'object' | 'list'> {
  return {
    list: (_shape, items) => block([items(() => nested('item', indent))], '[]'),
    object(_shape, members) {
      const keys = members.properties.map(({ name }) => keyOf(name))
      if (keys.some((key) => key.includes('\n'))) return undefined
      const declared = members.properties.map((property, index) =>
        members.declared(property, { before: [indent + keys[index]!], ...nested('member', indent) }),
      )
      const others = members.undeclared(
        () => (out, at, key, data) =>
          putText(out, at, indent + linesOf({ [key]: checked(out, data) }, indent)),
      )
      return block([...declared, others], '{}')
    },
  }
}

const root = (): Emitter => ({
  key: 'root',
  data: () => (out, at, data) => putText(out, at, writeYaml(checked(out, data), 'utf-8')),
  ...collections('', (lines, empty) => [
    ...lines,
    put((out, at) => (at === 0 ? putText(out, at, `${empty}\n`) : at)),
  ]),
})

/** The generated writer for YAML. */
export const generatingYaml: Generating = {
  write: (value, _context, job) => writeWith(job.putter('yaml', root), value),
}
