import { overBudgetError, type Budget } from '@fastify-conneg/model/internal/reading'
import type { Row } from '../grid.js'

/** Charges the values of each row to the current budget. A streamed table gets a new budget for each batch. */
export class RowBudget {
  budget!: Budget

  charge(values: number, { number }: Row): void {
    if (!this.budget.charge(values)) throw overBudgetError(`in row ${number}`, { row: number })
  }
}
