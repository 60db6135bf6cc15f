import type { Program } from '../shaping/program.js'
import type { Draft } from './draft.js'
import { fixedTextCode } from './fixed-text.js'
import { putInstant, type PutScalar } from './scalars.js'

type Storing = (out: Draft, at: number, ...values: never[]) => number

/** A part of a generated writer: fixed text, a call that stores something, or statements that can use `out` and `at`. */
export type Piece = string | { call: Storing; variables: readonly string[] } | { code: string }

export function put(call: Storing, ...variables: string[]): Piece {
  return { call, variables }
}

/** A variable of the generated code, and what it is known to hold. An instant is a `Date`. */
export interface Scalar {
  type: 'string' | 'number' | 'boolean' | 'instant'
  variable: string
}

const putBoolean: PutScalar<boolean> = (out, at, value) => {
  out.reserve(at, 5)
  out.view.setUint32(at, value ? 0x74727565 : 0x66616c73)
  out.bytes[at + 4] = 0x65
  return at + (value ? 4 : 5)
}

/** A scalar's bare text. Formats differ only in how they spell strings and numbers. */
export function spelled(
  { type, variable }: Scalar,
  string: PutScalar<string>,
  number: PutScalar<number>,
): Piece {
  return put({ string, number, boolean: putBoolean, instant: putInstant }[type], variable)
}

export function render(pieces: readonly Piece[], program: Program): string {
  const code: string[] = []
  let text = ''
  for (const piece of pieces) {
    if (typeof piece === 'string') {
      text += piece
      continue
    }
    code.push(
      fixedTextCode(text),
      'code' in piece
        ? piece.code
        : `at = ${program.constant(piece.call)}(${['out', 'at', ...piece.variables].join(', ')})`,
    )
    text = ''
  }
  return [...code, fixedTextCode(text)].filter(Boolean).join('\n')
}
