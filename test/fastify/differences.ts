// The tests of Fastify's that do not pass with the suite, by file. docs/reference/differences.md has each reason that an app can notice.

const XML_TO_OPTIONS = ['OPTIONS returns 415 - should return 415 if Content-Type is not json or plain text']

export const differences = [
  {
    reason: 'A URL that only other methods have is a 405.',
    tests: {
      '404s.test.js': [
        'default 404 > unsupported method',
        'default 404 > framework-unsupported method',
        'customized 404 > unsupported method',
        'customized 404 > framework-unsupported method',
        'encapsulated 404 > root unsupported method',
        'encapsulated 404 > root framework-unsupported method',
        'run hooks on default 404',
        'run non-encapsulated plugin hooks on default 404',
        'hooks check 404',
      ],
      'route.5.test.js': ['Do not create a HEAD route for each GET one (exposeHeadRoutes: false)'],
      'route.6.test.js': ['Will not create a HEAD route that is not GET'],
      'route.7.test.js': ['HEAD route should be exposed if route exposeHeadRoute is set'],
      'router-compile.test.js': [
        'routerOptions.compile defaults to false',
        'routerOptions.compile: true compiles the routes on ready',
      ],
    },
  },
  {
    reason: 'XML is read, so a malformed document is a 400 and not a 415.',
    tests: { 'options.test.js': XML_TO_OPTIONS, 'options.error-handler.test.js': XML_TO_OPTIONS },
  },
  {
    reason: 'A 415 lists the types that would have been read.',
    tests: {
      'content-parser.test.js': [
        'Error thrown 415 from content type is null and make post request to server',
      ],
    },
  },
  {
    reason: 'A request without a body is not refused for its Content-Type.',
    tests: {
      'custom-parser.4.test.js': ['removeContentTypeParser should support arrays of content types to remove'],
      'internals/handle-request.test.js': [
        'request should be defined in onSend Hook on post request with content type application/x-www-form-urlencoded',
        'request should be defined in onSend Hook on options request with content type application/x-www-form-urlencoded',
      ],
    },
  },
  {
    reason: 'Bytes that are not UTF-8 are refused, and not replaced.',
    tests: {
      'content-parser.test.js': [
        'string body with invalid UTF-8 is not treated as a content-length mismatch',
      ],
    },
  },
  {
    reason:
      "A type that a schema's `content` lacks is refused or takes the closest entry, and never goes unchecked.",
    tests: {
      'schema-serialization.test.js': ['Different content types'],
      'schema-validation.test.js': [
        'Skip validation if no schema for content type',
        'Schema validation when no content type is provided',
      ],
    },
  },
  {
    reason: 'A bare map of properties under `content` would filter nothing, and stops the start-up.',
    tests: { 'hooks.test.js': ['onSend hook throws'] },
  },
  {
    reason:
      "Data under a type that cannot hold it is a 500 with the suite's code, and `send` does not throw.",
    tests: {
      'internals/handle-request.test.js': [
        'request should respond with an error if an unserialized payload is sent inside an async handler',
      ],
      'reply-error.test.js': [
        "'*' should throw an error due to serializer can not handle the payload type",
        'setting content-type on reply object should not hang the server case 2',
      ],
    },
  },
  {
    reason: 'An object stream is sent once its first item has shown whether it holds rows or text.',
    tests: {
      'reply-trailers.test.js': ['remove trailer while stream is being consumed'],
      'route.7.test.js': ["HEAD route should handle stream.on('error')"],
    },
  },
  {
    reason: "The type of a stream that has failed is dropped, so the error handler's data can be sent.",
    tests: { 'request-error.test.js': ['customErrorHandler should throw for json err and stream response'] },
  },
  {
    reason: 'Data is negotiated, which reads `Accept` and explains the choice in the debug log.',
    tests: {
      'request-headers-lazy.test.js': [
        'does not read the request headers for a route that does not use them',
      ],
      'logger/log-controller.test.js': [
        'a custom controller can adapt every internal log line to a non-pino logger',
      ],
    },
  },
  {
    reason: 'A route without a version varies on `Accept-Version` where its URL has others.',
    tests: { 'versioned-routes.test.js': ['Vary header check (for documentation example)'] },
  },
  {
    reason: "A route's handler is wrapped, to record what it throws.",
    tests: {
      'hooks.test.js': [
        'onRoute hook should preserve handler function in options of shorthand route system configuration',
      ],
    },
  },
  {
    reason: "The suite's hooks show in the printed trees.",
    tests: {
      'pretty-print.test.js': ['pretty print - empty plugins', 'pretty print - includeMeta, includeHooks'],
    },
  },
  {
    reason:
      "The body of an error: a response schema picks from a problem's members, and one that does not fit is set aside.",
    only: 'default options',
    tests: {
      'schema-serialization.test.js': [
        'Custom setSerializerCompiler returns bad serialized output',
        'do not crash if status code serializer errors',
      ],
      'serialize-response.test.js': [
        'serialize the response for a Bad Request error, as defined on the schema',
      ],
    },
  },
]
