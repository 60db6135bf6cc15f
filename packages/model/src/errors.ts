import createError from '@fastify/error'

/** Every error that the suite throws. docs/reference/errors.md repeats this table, and a test checks that the two agree. */
export const errorTable = {
  FST_CONNEG_BAD_OPTION: [
    500,
    'An option has a value that the suite cannot use.',
    'Correct the option that the message names.',
  ],
  FST_CONNEG_UNKNOWN_FORMAT: [
    500,
    'A route names a format that no converter reads or writes.',
    'Use a name that the message lists, or add a converter.',
  ],
  FST_CONNEG_BAD_SCHEMA: [
    500,
    "A schema cannot be mapped to one of its route's formats.",
    'Change the schema as the message says.',
  ],
  FST_CONNEG_AMBIGUOUS_ROUTES: [
    500,
    'No request could tell two handlers of one URL apart.',
    'Give them different `produces` or `consumes`.',
  ],
  FST_CONNEG_UNKNOWN_PROJECTION: [
    500,
    'A route or schema names a projection that is not declared.',
    'Add it to `projections`, or correct the name.',
  ],
  FST_CONNEG_MISSING_DEPENDENCY: [
    500,
    'A feature needs a package or plugin that is not there.',
    'Install or register what the message names.',
  ],
  FST_CONNEG_UNSUPPORTED_FASTIFY: [
    500,
    'A start-up check has failed on this version of Fastify.',
    'Update the suite, or use an earlier Fastify.',
  ],

  FST_CONNEG_NOT_FOUND: [404, 'No route has this URL.', 'Check the URL.'],
  FST_CONNEG_METHOD_NOT_ALLOWED: [
    405,
    'The URL has routes, but none for this method.',
    'Use a method from the `Allow` header.',
  ],
  FST_CONNEG_PRECONDITION_FAILED: [
    412,
    'The resource is not at the revision that a conditional header asks for.',
    'Fetch it again, and send its new `ETag`.',
  ],
  FST_CONNEG_NOT_ACCEPTABLE: [
    406,
    'The route offers no format that the client takes.',
    'Ask for a media type from `available`.',
  ],
  FST_ERR_CTP_INVALID_MEDIA_TYPE: [
    415,
    "The route does not read the body's media type.",
    'Send a media type from the `Accept` header.',
  ],
  FST_ERR_CTP_BODY_TOO_LARGE: [
    413,
    'The body is larger than `bodyLimit`.',
    'Send less, or raise `bodyLimit`.',
  ],
  FST_ERR_CTP_INVALID_CONTENT_LENGTH: [
    400,
    'The body is not as long as `Content-Length` says.',
    'Count bytes, not characters.',
  ],
  FST_CONNEG_UNSUPPORTED_CHARSET: [415, 'The body names a charset that is not known.', 'Send UTF-8.'],
  FST_CONNEG_INVALID_ENCODING: [
    400,
    "The body's bytes are not valid in its charset.",
    'Save the file as UTF-8, name its charset, or set `fallbackCharset`.',
  ],
  FST_CONNEG_MALFORMED_BODY: [
    400,
    'The body breaks the rules of its format.',
    'Correct it at the place that the message gives.',
  ],
  FST_CONNEG_INVALID_VALUE: [
    400,
    'A value cannot be read without loss, or is not what belongs there.',
    'Correct the value that the message names.',
  ],
  FST_CONNEG_AMBIGUOUS_VALUE: [
    400,
    'A value has two meanings, such as the date `03/04/2025` in a table.',
    'Spell it as the message suggests.',
  ],
  FST_CONNEG_XSD_VIOLATION: [
    400,
    "An XML body does not conform to the route's XSD.",
    'Correct it at the line that the message gives.',
  ],
  FST_CONNEG_FORBIDDEN_KEY: [
    400,
    'The body has a key that could set a prototype.',
    'Remove `__proto__` and `constructor.prototype`.',
  ],
  FST_CONNEG_LIMIT_EXCEEDED: [
    400,
    'The request is past one of the `limits`.',
    'Send less, or raise the limit that the message names.',
  ],
  FST_CONNEG_UNKNOWN_FIELD: [
    400,
    '`fields` or `exclude` names a field that the response lacks.',
    'Correct the field name.',
  ],
  FST_CONNEG_BAD_PARAMETER: [
    400,
    'A parameter that the suite reads has a value that it cannot use.',
    'Correct the parameter that the message names.',
  ],
  FST_CONNEG_CLIENT_CLOSED: [
    499,
    'The client left before the response was complete. Only `completed` sees it, and code that reads a streamed body too late.',
    'None is needed.',
  ],

  FST_CONNEG_NO_WRITER: [
    500,
    'Data was sent under a media type that no converter writes.',
    'Add a converter, or send a string, buffer or stream.',
  ],
  FST_CONNEG_CANNOT_WRITE: [
    500,
    'The chosen format or charset cannot hold the data.',
    'Change the data, or stop offering that format.',
  ],
  FST_CONNEG_HANDLER_FAILED: [500, 'An exception handler threw.', 'Read the log, which has both errors.'],
  FST_CONNEG_VIEW_NOT_FOUND: [
    500,
    'No resolver has the view.',
    'Add the view at one of the places that the log lists.',
  ],
  FST_CONNEG_BAD_VIEW_NAME: [
    500,
    "A view's name leads outside the templates' root.",
    'Use a relative name without `..`.',
  ],
  FST_CONNEG_FORWARD_LOOP: [
    500,
    'Routes forward to each other without end.',
    'Break the chain that the log shows.',
  ],

  FST_CONNEG_TIMEOUT: [504, 'The response did not arrive in time.', 'Retry, or raise `timeout`.'],
  FST_CONNEG_REQUEST_FAILED: [
    502,
    'The server could not be reached.',
    "Check the URL, and the error's `cause`.",
  ],
  FST_CONNEG_INCOMPLETE_RESPONSE: [502, 'The connection broke before the body was whole.', 'Retry.'],
  FST_CONNEG_UNKNOWN_RESPONSE_TYPE: [
    502,
    "No converter reads the response's media type.",
    'Set `accept`, or add a converter.',
  ],
  FST_CONNEG_INVALID_RESPONSE: [
    502,
    'The response is malformed, or does not fit its schema.',
    'Compare the schema with what the server sends.',
  ],
} as const satisfies Record<string, readonly [status: number, meaning: string, remedy: string]>

export type ErrorCode = keyof typeof errorTable

export interface ConnegError extends Error {
  code: ErrorCode
  statusCode: number
  headers?: Record<string, string>
  /** Extra members for the error's problem document. */
  extensions?: Record<string, unknown>
  /**
   * The `code` and `params` for this error's entry in `errors`, if they are more specific than the error's own code.
   */
  reason?: { code: string; params: Record<string, unknown> }
}

type ErrorDetails = Pick<ConnegError, 'headers' | 'extensions' | 'reason' | 'cause'>

const classes = new Map<ErrorCode, new (message: string) => Error>()

/**
 * Creates the error for a code. If the code is one of Fastify's, the error is an `instanceof` Fastify's class for it.
 */
export function connegError(code: ErrorCode, message: string, details?: ErrorDetails): ConnegError {
  let ErrorClass = classes.get(code)
  if (!ErrorClass) classes.set(code, (ErrorClass = createError(code, '%s', errorTable[code][0])))
  return Object.assign(new ErrorClass(message), details) as ConnegError
}

/** Quotes a client's text for a message. A long text is truncated, to keep log lines short. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text)
}

/** Converts any thrown value to an `Error`. The properties of a thrown object are copied. */
export function toError(thrown: unknown): Error {
  if (thrown instanceof Error) return thrown
  if (typeof thrown !== 'object' || thrown === null) return new Error(String(thrown))
  // A class may define these as getters, which `Object.assign` does not copy.
  const { message, statusCode, status, code, headers } = thrown as Record<string, unknown>
  const read = Object.entries({ message, statusCode, status, code, headers }).filter(
    ([, value]) => value !== undefined,
  )
  return Object.assign(new Error(), thrown, Object.fromEntries(read))
}
