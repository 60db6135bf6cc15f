import type { CodeBuilder } from '../../code-builder.js'
import { putDate } from './dates.js'
import { fixedText, fixedTextCode, putFixed } from './fixed-text.js'
import type { OutputBuffer } from './output-buffer.js'
import type { PutScalar } from './scalars.js'

type PutFunction = (out: OutputBuffer, at: number, ...values: never[]) => number

/** A part of a generated writer: fixed text, a call that stores something, or statements that can use `out` and `at`. */
export type Piece = string | { call: PutFunction; variables: readonly string[] } | { code: string }

export function put(call: PutFunction, ...variables: string[]): Piece {
  return { call, variables }
}

/** A variable in the generated code, and the type that it is known to hold. */
export interface ScalarVariable {
  type: 'string' | 'number' | 'boolean' | 'date'
  variable: string
}

const putBoolean: PutScalar<boolean> = (out, at, value) => {
  out.reserve(at, 5)
  out.view.setUint32(at, value ? 0x74727565 : 0x66616c73)
  out.bytes[at + 4] = 0x65
  return at + (value ? 4 : 5)
}

/**
 * Returns the piece that writes a scalar without quotes or tags. Formats provide the functions for strings and
 * numbers. Booleans and dates are the same in every format.
 */
export function scalarPiece(
  { type, variable }: ScalarVariable,
  string: PutScalar<string>,
  number: PutScalar<number>,
): Piece {
  return put({ string, number, boolean: putBoolean, date: putDate }[type], variable)
}

/**
 * Converts pieces to source code. With `isUnrolled`, fixed texts are inlined, which makes the code faster and larger.
 */
export function render(pieces: readonly Piece[], program: CodeBuilder, isUnrolled: boolean): string {
  const lines: string[] = []
  let text = ''
  const call = (target: PutFunction, ...values: string[]) =>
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
