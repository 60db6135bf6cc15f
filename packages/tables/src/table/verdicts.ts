import type { Wording } from './labels.js'

/** All that speaks for and against a row being a record. */
export interface Signs {
  /** What its label says. `unnamed` is a row of figures that lacks the cell which names each record. */
  wording: Wording | 'unnamed' | undefined
  /** Its label, or its only text, stands in a column of numbers or dates. */
  isMisplaced: boolean
  /** How many cells it lacks that all the records have. */
  gaps: number
  /** What it has beside its label and figures, and does not share with all the records. */
  own: 'words' | 'date' | undefined
  /** It has a date or an id of its own. */
  isIdentified: boolean
  /** It lacks a figure that records have, and fills only the columns that all of them fill. */
  lacksFigure: boolean
  /** Its label states a percentage, as that of a tax does. */
  hasRate: boolean
  /** Its label is one that a record may have, and it lacks no cell that the schema requires. */
  mayBeEntry: boolean
  /** Three or more records are above it, and each has more cells. */
  isShortest: boolean
  /** Records have its label too, in the same column. */
  isShared?: boolean
  /** How far its figures are what the records come to. A `hint` is more than they come to, as in a filtered report. */
  arithmetic: 'formula' | 'proof' | 'likely' | 'hint' | undefined
  /** Present if it has one text and nothing else. A short row lacks even the delimiters. */
  lone: { words: number; isSentence: boolean; isShort: boolean; shouts: boolean } | undefined
  /** It has only words where every record has a figure, a date or a code. */
  isOutOfForm: boolean
  place: Place
}

export interface Place {
  /** No record is above it, or none below. */
  edge: 'top' | 'bottom' | undefined
  /** A blank row is above it, where none parts the records. */
  isApart: boolean
  /** What the row above it is, if that is no record. */
  follows: Kind | undefined
  precedesHeader: boolean
}

export type Kind = 'total' | 'footer' | 'title' | 'header'

export interface Verdict {
  kind: Kind
  /** If not, it may be a record after all, and is never dropped. */
  isSure: boolean
}

/** No one sign but an unmistakable label or a formula has this weight. */
const SUSPECT = 4
const LABEL = { sure: 5, plain: 2, group: 1, loose: 1, unnamed: 1, mark: 5, note: 3, heading: 3 }
const ARITHMETIC = { formula: 5, proof: 3, likely: 2, hint: 1 }
const OWN = { words: -2, date: -1 }

/** Gives `undefined` for a record. */
export function verdictOn(signs: Signs): Verdict | undefined {
  const { isIdentified, gaps, isMisplaced, arithmetic, lacksFigure, isShared, place } = signs
  if (isIdentified && gaps === 0 && !isMisplaced && arithmetic !== 'formula') return undefined
  const verdict = verdictByWeight(signs)
  // A statement's balance has a date. It stands at an end, and lacks the amount or is set off from the bookings.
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
  // An invoice's last row may have any name, but it lacks the quantity or the price.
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
  // One word in a column of numbers or dates is more likely a bad cell, which is refused as such.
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
