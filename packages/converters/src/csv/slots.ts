import { connegError, quote } from '@fastify-conneg/model/internal'
import { forbiddenKey, tooDeep } from '../reading/guards.js'
import { pathOf, type Path } from './names.js'
import type { Row } from './scanner.js'
import type { Sheet } from './sheet.js'
import { takesEmptyText, type Column, type Table } from './table.js'

// As many columns as a spreadsheet has.
const MOST_SLOTS = 16_384

/** A place in a row, as a body's header spells it out. */
export class Slot {
  readonly members = new Map<string, Slot>()
  /** The position of its own column, or -1. */
  index = -1
  /** The positions of its members' columns, at any depth. */
  readonly memberIndexes: number[] = []

  /** Whether a row has anything for this slot. */
  isFilled(row: Row): boolean {
    return (this.index >= 0 && row.cells[this.index] !== undefined) || this.hasFilledMember(row)
  }

  hasFilledMember({ cells }: Row): boolean {
    return this.memberIndexes.some((index) => cells[index] !== undefined)
  }
}

export interface Slots {
  root: Slot
  count: number
  /** How many objects each row has inside it that only the header names. */
  undeclaredObjects: number
  /** For each column, whether `""` is a string there. */
  takesEmptyText: boolean[]
}

/** Matches a header's names to the schema's columns. A name that matches none is a key as it stands. */
export function slotsOf(sheet: Sheet, header: Row, table: Table, depth: number): Slots {
  const { limits } = sheet.context
  const slots: Slots = { root: new Slot(), count: 0, undeclaredObjects: 0, takesEmptyText: [] }
  const exact = new Set(sheet.names)

  function columnFor(name: string, index: number): Column | undefined {
    if (table.byName.has(name)) return table.byName.get(name)
    const alike = table.like(name).filter((column) => !exact.has(column.name))
    const shown = alike.filter(({ field }) => !field.tagged)
    if (shown.length < 2) return shown[0] ?? alike[0]
    const names = shown.map((column) => quote(column.name)).join(' or ')
    throw sheet.refuse('FST_CONNEG_AMBIGUOUS_VALUE', header, index, `could name ${names}. Spell it exactly`)
  }

  function add(path: Path, index: number, isDeclared: boolean): void {
    const refuse = (create: (place: string) => Error) => {
      const { place, extensions } = sheet.locate(header, index)
      return Object.assign(create(place), { extensions })
    }
    if (depth + path.length > limits.depth) throw refuse((place) => tooDeep(limits, place))
    let slot = slots.root
    for (const [level, key] of path.entries()) {
      if (key === '__proto__' || (key === 'constructor' && path[level + 1] === 'prototype'))
        throw refuse((place) => forbiddenKey(key, place))
      if (!slot.members.has(key)) {
        if (++slots.count > MOST_SLOTS) throw refuse(tooWide)
        if (!isDeclared && level < path.length - 1) slots.undeclaredObjects++
        slot.members.set(key, new Slot())
      }
      slot.memberIndexes.push(index)
      slot = slot.members.get(key)!
    }
    if (slot.index >= 0) {
      const cause = `names the same column as column ${slot.index + 1}. Remove or rename one`
      throw sheet.refuse('FST_CONNEG_MALFORMED_BODY', header, index, cause)
    }
    slot.index = index
  }

  sheet.names.forEach((name, index) => {
    const column = name === '' ? undefined : columnFor(name, index)
    if (name !== '' && (column || !table.hides(name)))
      add(column?.field.path ?? pathOf(name, table.row), index, column !== undefined)
    slots.takesEmptyText.push(name !== '' && (!column || takesEmptyText(column.field)))
  })
  return slots
}

function tooWide(place: string): Error {
  return connegError('FST_CONNEG_LIMIT_EXCEEDED', `The header names more than ${MOST_SLOTS} keys ${place}.`)
}
