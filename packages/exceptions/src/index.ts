import './inference.js'

export { Problem, type ProblemDetails } from '@fastify-conneg/core'
export type { ErrorClass, ExceptionHandler } from './handler.js'
export { exceptions, exceptions as default, type ExceptionsOptions } from './plugin.js'
