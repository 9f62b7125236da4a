// Calls to the service. A problem is thrown as a Refusal.

export class Refusal extends Error {
  constructor(problem) {
    super(problem.detail);
    this.problem = problem;
  }
}

export const key = {
  get: () => sessionStorage.getItem("caudal-key"),
  set: (value) => sessionStorage.setItem("caudal-key", value),
};

export async function call(path, { headers = {}, ...options } = {}) {
  if (key.get()) headers.Authorization = `Bearer ${key.get()}`;
  let answer;
  try {
    answer = await fetch(path, { headers, ...options });
  } catch (error) {
    if (error.name === "AbortError") throw error;
    throw new Refusal({ detail: "The service does not answer. Check that it is running." });
  }
  if (!answer.ok) throw new Refusal(await answer.json());
  return answer;
}

const json = async (...request) => (await call(...request)).json();

export const upload = (file, query) =>
  json(`/v1/traces?${new URLSearchParams(query)}`, { method: "POST", body: file });

// Runs an analysis to its end. Aborting `signal` cancels the job on the server too.
export async function analyse(analysis, request, signal, onProgress = () => {}) {
  const headers = { "Content-Type": "application/json", Prefer: "wait=0" };
  let job = await json(`/v1/${analysis}`, { method: "POST", body: JSON.stringify(request), headers });
  try {
    while (job.status === "queued" || job.status === "running") {
      onProgress(job.progress);
      job = await json(`/v1/jobs/${job.id}`, { headers: { Prefer: "wait=1" }, signal });
    }
  } catch (error) {
    if (signal.aborted) await call(`/v1/jobs/${job.id}`, { method: "DELETE" });
    throw error;
  }
  signal.throwIfAborted();
  if (job.status !== "succeeded") throw new Refusal(job.error ?? { detail: "The job was cancelled." });
  return job;
}

export function curl(analysis, request) {
  const body = JSON.stringify(request).replaceAll("'", "'\\''");
  const authorization = key.get() ? ' -H "Authorization: Bearer $CAUDAL_API_KEY"' : "";
  const headers = `-H 'Content-Type: application/json' -H 'Prefer: wait=60'${authorization}`;
  return `curl ${location.origin}/v1/${analysis} ${headers} -d '${body}'`;
}
