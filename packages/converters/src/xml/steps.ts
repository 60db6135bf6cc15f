import { literal } from '@fastify-conneg/model/internal'

/** A piece of output: fixed text, or code that gives text. */
export type Piece = string | { code: string }

/** The code for one part of an object, and what that part nearly always comes to. */
export interface Step {
  code: string
  usual: { test: string; pieces: Piece[] } | undefined
}

/** Writes neighbouring steps in one go where all are as usual: each closing tag then joins the next opening tag. */
export function statements(steps: readonly (Step | string)[]): string {
  const code: string[] = []
  let run: (Step | string)[] = []
  const general = (step: Step | string) => (typeof step === 'string' ? `xml += ${literal(step)}` : step.code)
  const flush = () => {
    const tests = run.flatMap((step) => (typeof step === 'string' ? [] : `(${step.usual!.test})`))
    const together = `xml = ${join(run.flatMap((step) => (typeof step === 'string' ? step : step.usual!.pieces)))}`
    if (tests.length > 0)
      code.push(`if (${tests.join(' && ')}) ${together}\nelse {\n${run.map(general).join('\n')}\n}`)
    else if (run.length > 0) code.push(together)
    run = []
  }
  for (const step of steps) {
    if (typeof step === 'string' || step.usual) {
      run.push(step)
    } else {
      flush()
      code.push(step.code)
    }
  }
  flush()
  return code.join('\n')
}

/** An expression for `xml` with the pieces after it. */
export function join(pieces: readonly Piece[]): string {
  const merged: Piece[] = [{ code: 'xml' }]
  for (const piece of pieces) {
    const last = merged.at(-1)
    if (typeof piece === 'string' && typeof last === 'string') merged[merged.length - 1] = last + piece
    else merged.push(piece)
  }
  return merged.map((piece) => (typeof piece === 'string' ? literal(piece) : piece.code)).join(' + ')
}
