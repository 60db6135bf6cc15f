/** A reporter for Node's test runner: one line of JSON for each test, named by its place among the others. */
export default async function* report(events) {
  const names = []
  for await (const { type, data } of events) {
    if (type === 'test:start') names.splice(data.nesting, Infinity, data.name)
    if ((type !== 'test:pass' && type !== 'test:fail') || data.skip) continue
    const { error } = data.details
    const result = {
      name: [...names.slice(0, data.nesting), data.name].join(' > '),
      passed: type === 'test:pass',
      onlyForSubtests: error?.failureType === 'subtestsFailed',
      message: (error?.cause ?? error)?.message,
    }
    yield `\nRESULT ${JSON.stringify(result)}\n`
  }
}
