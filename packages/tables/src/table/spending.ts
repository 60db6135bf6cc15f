import { overBudgetError, type Budget } from '@fastify-conneg/model/internal/reading'
import type { Row } from './grid.js'

/** Charges the values of a table's rows. The readers of cells are built once, and a streamed table has a budget for each batch. */
export class Spending {
  budget!: Budget

  make(values: number, { number }: Row): void {
    if (!this.budget.charge(values)) throw overBudgetError(`in row ${number}`, { row: number })
  }
}
