import type { LabelKind } from './labels.js'

/** The evidence for and against a row being a record. */
export interface RowFeatures {
  /** The kind of its label. `unnamed` is a row of numbers that lacks the cell that names each record. */
  labelKind: LabelKind | 'unnamed' | undefined
  /** Its label, or its only text, is in a number or date column. */
  isMisplaced: boolean
  /** The number of its empty cells that all records have filled. */
  gaps: number
  /** What else it has, apart from its label, its numbers and the cells that are the same in all records. */
  otherContent: 'words' | 'date' | undefined
  /** It has its own date or id. */
  isIdentified: boolean
  /** It lacks a number that records have, and it fills only columns that all records fill. */
  lacksNumber: boolean
  /** Its label has a percentage, as in "VAT 19%". */
  hasRate: boolean
  /** A record could have its label too, and it lacks no cell that the schema requires. */
  labelMayBeData: boolean
  /** Three or more records are above it, and each of them has more cells. */
  isShortest: boolean
  /** Some record has the same label in the same column. */
  isShared?: boolean
  /** How well its numbers match the totals. `hint` means that they are larger, as in a filtered report. */
  arithmetic: 'formula' | 'proof' | 'likely' | 'hint' | undefined
  /** Set if it has a single text and nothing else. `isShort` means that even the trailing delimiters are missing. */
  singleText: { words: number; isSentence: boolean; isShort: boolean; isUpperCase: boolean } | undefined
  /** It has only words where every record has a number, a date or a code. */
  breaksPattern: boolean
  position: RowPosition
}

export interface RowPosition {
  /** `top` if no record is above it, and `bottom` if none is below it. */
  edge: 'top' | 'bottom' | undefined
  /** A blank row is above it, and there are no blank rows between the records. */
  followsBlankRow: boolean
  /** The kind of the row above it, if that is not a record. */
  follows: SummaryKind | undefined
  precedesHeader: boolean
}

export type SummaryKind = 'total' | 'footer' | 'title' | 'header'

export interface Verdict {
  kind: SummaryKind
  /** If false, the row may be a record, and so it is never skipped. */
  isSure: boolean
}

/** The score from which a row is suspected. Only a certain label or a formula reaches it alone. */
const THRESHOLD = 4
const LABEL_SCORES = { sure: 5, plain: 2, group: 1, loose: 1, unnamed: 1, mark: 5, note: 3, heading: 3 }
const ARITHMETIC_SCORES = { formula: 5, proof: 3, likely: 2, hint: 1 }
const OTHER_CONTENT_SCORES = { words: -2, date: -1 }

/** Returns `undefined` for a record. */
export function verdictOn(features: RowFeatures): Verdict | undefined {
  const { isIdentified, gaps, isMisplaced, arithmetic, lacksNumber, isShared, position } = features
  if (isIdentified && gaps === 0 && !isMisplaced && arithmetic !== 'formula') return undefined
  const verdict = verdictByScore(features)
  // The balance of a bank statement has a date. It is first or last, and it lacks the amount or is set off from the bookings.
  const isBalance =
    position.edge !== undefined &&
    ((lacksNumber && !features.hasRate) || position.followsBlankRow || position.follows === 'total')
  const mayBeRecord = isShared || (isIdentified && !isMisplaced && !isBalance)
  return verdict && mayBeRecord ? { ...verdict, isSure: false } : verdict
}

function verdictByScore(features: RowFeatures): Verdict | undefined {
  const { labelKind, singleText, breaksPattern, position } = features
  const isRemark = labelKind === 'mark' || labelKind === 'note' || labelKind === 'heading'
  if (isRemark || singleText || (breaksPattern && !labelKind)) {
    if (scoreAsTitleOrFooter(features) < THRESHOLD) return undefined
    const isFooter = position.edge === 'bottom' || labelKind === 'mark'
    return { kind: isFooter ? 'footer' : 'title', isSure: isFooter && isSurelyFooter(features) }
  }
  return scoreAsTotal(features) < THRESHOLD ? undefined : { kind: 'total', isSure: isSurelyTotal(features) }
}

function scoreAsTotal(features: RowFeatures): number {
  const { labelKind, isMisplaced, gaps, otherContent, arithmetic } = features
  const { edge, followsBlankRow, follows } = features.position
  const isBelowTotal = edge === 'bottom' && follows === 'total'
  // An invoice's last row may have any label, but it lacks the quantity or the price.
  const isSumOfAll = edge === 'bottom' && features.isShortest && !otherContent && arithmetic === 'proof'
  if (!labelKind && !isBelowTotal && !isSumOfAll && arithmetic !== 'formula') return 0
  const shape =
    Math.min(gaps, 1) + (isMisplaced ? 3 : 0) + (otherContent ? OTHER_CONTENT_SCORES[otherContent] : 0)
  const position = Number(edge !== undefined) + (isBelowTotal ? 2 : Number(followsBlankRow))
  return (
    (labelKind ? LABEL_SCORES[labelKind] : 0) +
    shape +
    position +
    (arithmetic ? ARITHMETIC_SCORES[arithmetic] : 0)
  )
}

function isSurelyTotal({
  labelKind,
  isMisplaced,
  gaps,
  otherContent,
  arithmetic,
  position,
}: RowFeatures): boolean {
  const { edge, follows } = position
  if (arithmetic === 'formula') return labelKind !== undefined || edge === 'bottom'
  const isProved = arithmetic === 'proof'
  switch (labelKind) {
    case 'sure':
      if (isProved || isMisplaced) return otherContent !== 'words' || gaps > 0 || isMisplaced
      return gaps > 0
        ? otherContent !== 'words' || edge !== undefined
        : !otherContent && edge === 'bottom' && follows === 'total'
    case 'plain':
      if (isMisplaced) return true
      return otherContent ? isProved && gaps > 0 : isProved || (edge === 'bottom' && follows === 'total')
    case 'unnamed':
      return isProved && edge !== undefined
    case undefined:
      return false
    default:
      return isMisplaced
        ? !otherContent || isProved
        : isProved && !otherContent && (labelKind === 'group' || gaps > 0)
  }
}

function scoreAsTitleOrFooter(features: RowFeatures): number {
  const { labelKind, isMisplaced, gaps, otherContent, singleText, breaksPattern } = features
  const { edge, followsBlankRow, follows, precedesHeader } = features.position
  if (!singleText && !labelKind) return followsBlankRow ? THRESHOLD : 0
  if (gaps === 0 && !isMisplaced) return 0
  const label = labelKind ? LABEL_SCORES[labelKind] : Number(singleText!.words > 3)
  if (!singleText)
    return (
      label +
      Number(edge === 'bottom') +
      Number(followsBlankRow) +
      (otherContent === 'words' ? OTHER_CONTENT_SCORES.words : 0)
    )
  // A single word in a number or date column is more likely an invalid cell, and is reported as one.
  const looksLikeTitle = (singleText.isShort || singleText.isUpperCase) && gaps > 1 && edge !== 'bottom'
  const isStrange = isMisplaced ? singleText.words > 1 : breaksPattern || looksLikeTitle
  const isBetweenBlocks = follows !== undefined || precedesHeader || (followsBlankRow && edge !== 'bottom')
  const position = isBetweenBlocks ? 3 : Number(edge === 'bottom') + Number(followsBlankRow)
  return label + 1 + Number(singleText.isShort) + (isStrange ? 3 : 0) + position
}

function isSurelyFooter({
  labelKind,
  isMisplaced,
  otherContent,
  singleText,
  labelMayBeData,
  position,
}: RowFeatures): boolean {
  const { followsBlankRow, follows, precedesHeader } = position
  if (labelMayBeData && !(isMisplaced || followsBlankRow || follows || precedesHeader || singleText?.isShort))
    return false
  if (labelKind === 'mark' || labelKind === 'note') return otherContent !== 'words'
  if (follows === 'footer') return singleText !== undefined
  if (labelKind === 'sure' || (isMisplaced && labelKind !== undefined)) return true
  const isSetOff = followsBlankRow || follows === 'total'
  if (labelKind === 'heading') return isSetOff
  return (
    singleText !== undefined &&
    (singleText.isSentence ? isSetOff || singleText.isShort || isMisplaced : isSetOff && isMisplaced)
  )
}
