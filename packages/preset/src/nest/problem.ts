import { STATUS_CODES } from 'node:http'
import { Problem } from '@fastify-conneg/model'
import { isObject } from '@fastify-conneg/model/internal/schema'
import type { HttpException } from '@nestjs/common'

/**
 * Converts an exception to a problem with the same information as Nest's error body. The exception becomes the
 * problem's `cause`, where exception handlers can match it.
 */
export function problemOf(exception: HttpException): Problem {
  const status = exception.getStatus()
  const response = exception.getResponse()
  const { errorCode: code } = exception as { errorCode?: string }
  const body: Record<string, unknown> = isObject(response) ? response : { message: response }
  const { message, error, statusCode, errorCode = code, ...members } = body
  return new Problem(
    {
      ...(typeof error === 'string' ? { title: error } : error !== undefined && { error }),
      ...(message !== STATUS_CODES[status] && membersFor(message)),
      ...(errorCode !== undefined && { code: errorCode }),
      ...members,
      status,
    },
    { cause: exception },
  )
}

/** Converts Nest's `message` to members of a problem. From a validation pipe, it is a list of messages. */
function membersFor(message: unknown): object {
  if (typeof message === 'string') return { detail: message }
  if (!Array.isArray(message)) return message === undefined ? {} : { message }
  const errors = message.map((each: unknown) => (typeof each === 'string' ? { detail: each } : each))
  return { ...membersFor(message.find((each) => typeof each === 'string')), errors }
}
