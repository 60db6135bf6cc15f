import type { Wording } from './labels.js'

/** The evidence for and against a row being a record. */
export interface Signs {
  /** The kind of its label. `unnamed` is a row of numbers that lacks the cell that names each record. */
  wording: Wording | 'unnamed' | undefined
  /** Its label, or its only text, is in a number or date column. */
  isMisplaced: boolean
  /** The number of its empty cells that all records have filled. */
  gaps: number
  /** What else it has, apart from its label, its numbers and the cells that are the same in all records. */
  own: 'words' | 'date' | undefined
  /** It has its own date or id. */
  isIdentified: boolean
  /** It lacks a number that records have, and it fills only columns that all records fill. */
  lacksFigure: boolean
  /** Its label has a percentage, as in "VAT 19%". */
  hasRate: boolean
  /** A record could have its label too, and it lacks no cell that the schema requires. */
  mayBeEntry: boolean
  /** Three or more records are above it, and each of them has more cells. */
  isShortest: boolean
  /** Some record has the same label in the same column. */
  isShared?: boolean
  /** How well its numbers match the totals. `hint` means that they are larger, as in a filtered report. */
  arithmetic: 'formula' | 'proof' | 'likely' | 'hint' | undefined
  /** Set if it has a single text and nothing else. `isShort` means that even the trailing delimiters are missing. */
  lone: { words: number; isSentence: boolean; isShort: boolean; shouts: boolean } | undefined
  /** It has only words where every record has a number, a date or a code. */
  isOutOfForm: boolean
  place: Place
}

export interface Place {
  /** `top` if no record is above it, and `bottom` if none is below it. */
  edge: 'top' | 'bottom' | undefined
  /** A blank row is above it, and there are no blank rows between the records. */
  isApart: boolean
  /** The kind of the row above it, if that is not a record. */
  follows: Kind | undefined
  precedesHeader: boolean
}

export type Kind = 'total' | 'footer' | 'title' | 'header'

export interface Verdict {
  kind: Kind
  /** If false, the row may be a record, and so it is never skipped. */
  isSure: boolean
}

/** The score from which a row is suspected. Only a certain label or a formula reaches it alone. */
const SUSPECT = 4
const LABEL = { sure: 5, plain: 2, group: 1, loose: 1, unnamed: 1, mark: 5, note: 3, heading: 3 }
const ARITHMETIC = { formula: 5, proof: 3, likely: 2, hint: 1 }
const OWN = { words: -2, date: -1 }

/** Returns `undefined` for a record. */
export function verdictOn(signs: Signs): Verdict | undefined {
  const { isIdentified, gaps, isMisplaced, arithmetic, lacksFigure, isShared, place } = signs
  if (isIdentified && gaps === 0 && !isMisplaced && arithmetic !== 'formula') return undefined
  const verdict = verdictByWeight(signs)
  // The balance of a bank statement has a date. It is first or last, and it lacks the amount or is set off from the bookings.
  const isBalance =
    place.edge !== undefined &&
    ((lacksFigure && !signs.hasRate) || place.isApart || place.follows === 'total')
  const mayBeRecord = isShared || (isIdentified && !isMisplaced && !isBalance)
  return verdict && mayBeRecord ? { ...verdict, isSure: false } : verdict
}

function verdictByWeight(signs: Signs): Verdict | undefined {
  const { wording, lone, isOutOfForm, place } = signs
  const isRemark = wording === 'mark' || wording === 'note' || wording === 'heading'
  if (isRemark || lone || (isOutOfForm && !wording)) {
    if (weightAsCaption(signs) < SUSPECT) return undefined
    const isFooter = place.edge === 'bottom' || wording === 'mark'
    return { kind: isFooter ? 'footer' : 'title', isSure: isFooter && isSurelyFooter(signs) }
  }
  return weightAsTotal(signs) < SUSPECT ? undefined : { kind: 'total', isSure: isSurelyTotal(signs) }
}

function weightAsTotal(signs: Signs): number {
  const { wording, isMisplaced, gaps, own, arithmetic } = signs
  const { edge, isApart, follows } = signs.place
  const isBelowTotal = edge === 'bottom' && follows === 'total'
  // An invoice's last row may have any label, but it lacks the quantity or the price.
  const isSumOfAll = edge === 'bottom' && signs.isShortest && !own && arithmetic === 'proof'
  if (!wording && !isBelowTotal && !isSumOfAll && arithmetic !== 'formula') return 0
  const shape = Math.min(gaps, 1) + (isMisplaced ? 3 : 0) + (own ? OWN[own] : 0)
  const place = Number(edge !== undefined) + (isBelowTotal ? 2 : Number(isApart))
  return (wording ? LABEL[wording] : 0) + shape + place + (arithmetic ? ARITHMETIC[arithmetic] : 0)
}

function isSurelyTotal({ wording, isMisplaced, gaps, own, arithmetic, place }: Signs): boolean {
  const { edge, follows } = place
  if (arithmetic === 'formula') return wording !== undefined || edge === 'bottom'
  const isProved = arithmetic === 'proof'
  switch (wording) {
    case 'sure':
      if (isProved || isMisplaced) return own !== 'words' || gaps > 0 || isMisplaced
      return gaps > 0
        ? own !== 'words' || edge !== undefined
        : !own && edge === 'bottom' && follows === 'total'
    case 'plain':
      if (isMisplaced) return true
      return own ? isProved && gaps > 0 : isProved || (edge === 'bottom' && follows === 'total')
    case 'unnamed':
      return isProved && edge !== undefined
    case undefined:
      return false
    default:
      return isMisplaced ? !own || isProved : isProved && !own && (wording === 'group' || gaps > 0)
  }
}

function weightAsCaption(signs: Signs): number {
  const { wording, isMisplaced, gaps, own, lone, isOutOfForm } = signs
  const { edge, isApart, follows, precedesHeader } = signs.place
  if (!lone && !wording) return isApart ? SUSPECT : 0
  if (gaps === 0 && !isMisplaced) return 0
  const label = wording ? LABEL[wording] : Number(lone!.words > 3)
  if (!lone) return label + Number(edge === 'bottom') + Number(isApart) + (own === 'words' ? OWN.words : 0)
  // A single word in a number or date column is more likely an invalid cell, and is reported as one.
  const looksLikeTitle = (lone.isShort || lone.shouts) && gaps > 1 && edge !== 'bottom'
  const isStrange = isMisplaced ? lone.words > 1 : isOutOfForm || looksLikeTitle
  const isBetweenBlocks = follows !== undefined || precedesHeader || (isApart && edge !== 'bottom')
  const place = isBetweenBlocks ? 3 : Number(edge === 'bottom') + Number(isApart)
  return label + 1 + Number(lone.isShort) + (isStrange ? 3 : 0) + place
}

function isSurelyFooter({ wording, isMisplaced, own, lone, mayBeEntry, place }: Signs): boolean {
  const { isApart, follows, precedesHeader } = place
  if (mayBeEntry && !(isMisplaced || isApart || follows || precedesHeader || lone?.isShort)) return false
  if (wording === 'mark' || wording === 'note') return own !== 'words'
  if (follows === 'footer') return lone !== undefined
  if (wording === 'sure' || (isMisplaced && wording !== undefined)) return true
  const isSetOff = isApart || follows === 'total'
  if (wording === 'heading') return isSetOff
  return (
    lone !== undefined &&
    (lone.isSentence ? isSetOff || lone.isShort || isMisplaced : isSetOff && isMisplaced)
  )
}
