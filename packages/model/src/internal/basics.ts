// Errors, option checks, and work that may be asynchronous. Not public.
export { connegError, errorTable, quote, toError, type ConnegError, type ErrorCode } from '../errors.js'
export { codeAndParamsOf, validatorFieldErrors, withSourceMessage } from '../field-errors.js'
export type { Host } from '../host.js'
export { andThen, firstDefined, orElse, toMaybePromise, type MaybePromise } from '../maybe-promise.js'
export {
  bodyRules,
  booleanRule,
  checkOptions,
  defaultLimits,
  isFunction,
  isName,
  nonEmptyListOf,
  settingRules,
  type BodySettings,
  type OptionRule,
} from '../options.js'
export { problemSchema } from '../problem.js'
export { awaitInSteps, isPause, runInTurns, runSync, runThenYield, type Pause, type Steps } from '../steps.js'
export { suggestName, unknownOptionWarnings } from '../typos.js'
