import type { Limits } from '../contracts.js'
import { connegError, type ConnegError } from '../errors.js'
import { isObject } from '../schema/navigate.js'

/** `place` is a phrase such as `at line 3, column 7`. */
export function tooDeepError(limits: Pick<Limits, 'depth'>, place = ''): ConnegError {
  return connegError(
    'FST_CONNEG_LIMIT_EXCEEDED',
    `The body nests deeper than ${limits.depth} levels (limits.depth)${place && ` ${place}`}.`,
  )
}

/**
 * Whether a key and its value could set a prototype when the body is merged into another object. This is Fastify's
 * rule for JSON.
 */
export function isForbiddenKey(key: string, value: unknown): boolean {
  return (
    key === '__proto__' || (key === 'constructor' && isObject(value) && Object.hasOwn(value, 'prototype'))
  )
}

export function forbiddenKeyError(key: string, place = ''): ConnegError {
  const name = key === 'constructor' ? 'constructor.prototype' : key
  return connegError(
    'FST_CONNEG_FORBIDDEN_KEY',
    `The body has the key "${name}"${place && ` ${place}`}, which could set a prototype. Remove it.`,
  )
}
