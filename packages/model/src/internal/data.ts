// Plain data: objects, numbers, decimals, JSON text and JSON Pointers. Not public.
export {
  acceptsDecimal,
  areDecimals,
  DECIMAL_FORMAT,
  isDecimal,
  isDecimalText,
  normalizeDecimal,
  significantDigitCount,
} from '../data/decimals.js'
export { parseJson, stringifyJson } from '../data/json-text.js'
export { formatDecimal, isExactNumberText, NUMBER_TEXT, parseExactNumber } from '../data/numbers.js'
export { isIndexKey, mapMembers, ObjectBuilder, setMember, shallowCopy } from '../data/objects.js'
export { isPlainData, mayHoldMapOrBigInt, toPlainData } from '../data/plain-data.js'
export { parsePointer, toPointer, toPointerFragment, valueAt } from '../data/pointers.js'
