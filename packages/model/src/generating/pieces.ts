import type { Program } from '../shaping/program.js'
import { putInstant } from './dates.js'
import type { Draft } from './draft.js'
import { fixedText, fixedTextCode, putFixed } from './fixed-text.js'
import type { PutScalar } from './scalars.js'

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

/** With `isUnrolled`, fixed texts are part of the code, which is then faster and larger. */
export function render(pieces: readonly Piece[], program: Program, isUnrolled: boolean): string {
  const lines: string[] = []
  let text = ''
  const call = (target: Storing, ...values: string[]) =>
    `at = ${program.constant(target)}(${['out', 'at', ...values].join(', ')})`
  const storeText = () => {
    if (text !== '')
      lines.push(isUnrolled ? fixedTextCode(text) : call(putFixed, program.constant(fixedText(text))))
    text = ''
  }
  for (const piece of pieces) {
    if (typeof piece === 'string') {
      text += piece
      continue
    }
    storeText()
    lines.push('code' in piece ? piece.code : call(piece.call, ...piece.variables))
  }
  storeText()
  return lines.join('\n')
}
