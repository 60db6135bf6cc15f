import type { ObjectShape, Shape } from '@fastify-conneg/model'
import { fits, memberShape } from '@fastify-conneg/model/internal/schema'
import type { Row } from '../grid.js'
import type { HeaderNode } from './header/match-columns.js'

export type ObjectReader = (row: Row) => Record<string, unknown>
type Outcome = Record<string, unknown> | Error

interface Branch {
  shape: ObjectShape
  read: ObjectReader
}

const FIT_DEPTH = 4

/** Reads each row with the union branch that fits it best. The result is cached, since several outer branches may ask. */
export function unionReader(branches: readonly Branch[], node: HeaderNode): ObjectReader {
  let last: { row: Row; outcome: Outcome } | undefined
  return (row) => {
    if (last?.row !== row) last = { row, outcome: readBestBranch(branches, node, row) }
    if (last.outcome instanceof Error) throw last.outcome
    return last.outcome
  }
}

function readBestBranch(branches: readonly Branch[], node: HeaderNode, row: Row): Outcome {
  let best: { score: number; outcome: Outcome } | undefined
  for (const { shape, read } of branches) {
    const outcome = tryRead(read, row)
    const score = mismatchScore(shape, outcome, node, row)
    if (!best || score < best.score) best = { score, outcome }
    if (score === 0) break
  }
  return best!.outcome
}

function tryRead(read: ObjectReader, row: Row): Outcome {
  try {
    return read(row)
  } catch (error) {
    if ((error as { code?: unknown }).code === 'FST_CONNEG_LIMIT_EXCEEDED') throw error
    return error as Error
  }
}

/** Scores how badly a row fits a branch. One problem of a kind outweighs any number of problems of the next kind. */
function mismatchScore(shape: ObjectShape, outcome: Outcome, node: HeaderNode, row: Row): number {
  const [wrongConstant, wrongValue, unknownCell, emptyCell] = [1e15, 1e10, 1e5, 1]
  let score = !(outcome instanceof Error) && fits(shape, outcome, FIT_DEPTH) ? 0 : wrongValue
  for (const [key, member] of node.members) {
    const property = shape.properties.get(key)
    if (!member.isFilled(row)) score += property?.required && !property.shape.nullable ? emptyCell : 0
    else if (!memberShape(shape, key)) score += unknownCell
    else if (property && contradicts(property.shape, row.cells[member.index])) score += wrongConstant
  }
  return score
}

function contradicts(shape: Shape, text = ''): boolean {
  const loose = text.trim().toLowerCase()
  return (
    shape.kind === 'scalar' &&
    shape.values?.every((value) => typeof value === 'string' && value.toLowerCase() !== loose) === true
  )
}
