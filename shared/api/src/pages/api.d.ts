// The parts of the API's JSON that the dashboard reads. /openapi.json describes all of it.

declare namespace Api {
  type Mode = "mock" | "live";

  interface Failure {
    code: string;
    message: string;
    remediation: string;
    retryable: boolean;
  }

  interface Input {
    type: "string" | "textarea" | "image" | "video" | "select" | "number";
    required: boolean;
    label?: string;
    hint?: string;
    options?: string[];
    default?: string;
  }

  interface Recipe {
    slug: string;
    title: string;
    description: string;
    version: number;
    origin: "bundled" | "project" | "index";
    status: "draft" | "published";
    visibility: "public" | "unlisted" | "private";
    tags: string[];
    budget: { estimate_usd: number; cap_usd: number };
    inputs: Record<string, Input>;
    inputOrder: string[];
    extend?: { min: number; max: number; default: number };
    steps: { id: string; kind: string; duration_s?: number }[];
  }

  interface RecipeWithFiles extends Recipe {
    zapMd: string;
  }

  interface Recipes {
    zaps: Recipe[];
    nextCursor?: string;
  }

  interface Published {
    slug: string;
    version: number;
    status: Recipe["status"];
    warnings: string[];
  }

  interface QuotedStep {
    stepId: string;
    kind: string;
    model: string;
    liveQuoteUsd: number;
    unpriced?: boolean;
    resolution?: string;
    durationS?: number;
    prompt?: string;
  }

  interface Receipt {
    runId: string;
    liveQuoteUsd: number;
    capUsd: number;
    steps: QuotedStep[];
    warnings: string[];
  }

  interface Upload {
    uploadUrl: string;
    method: string;
    headers: Record<string, string>;
    input: string;
  }

  interface RunSummary {
    runId: string;
    zapSlug: string;
    status: "queued" | "running" | "waiting" | "done" | "failed" | "canceled";
    busy: boolean;
    mode: Mode;
    revision: number;
    quoteUsd: number;
    capUsd: number;
    costUsd: number;
    heldUsd: number;
    overrunUsd: number;
    startedAt: number;
    finishedAt?: number;
  }

  interface Run extends RunSummary {
    zapVersion: number;
    inputs: Record<string, string>;
    liveQuoteUsd: number;
    output: string;
    zapUrl?: string;
    zapAssetId?: string;
    errorDetail?: Failure;
    warnings: string[];
  }

  interface Attempt {
    provider: string;
    model: string;
    status: string;
    quoteUsd: number;
    actualUsd?: number;
    error?: Failure;
  }

  interface Step {
    stepId: string;
    kind: string;
    status: RunSummary["status"] | "skipped";
    activity?: string;
    progress: number;
    provider: string;
    model: string;
    priceQuoteUsd: number;
    actualUsd?: number;
    attempts: Attempt[];
    assetIds: string[];
    judged?: boolean;
    engine?: string;
    errorDetail?: Failure;
  }

  interface Asset {
    _id: string;
    stepId: string;
    kind: string;
    url: string;
    bytes: number;
    width?: number;
    height?: number;
    durationS?: number;
  }

  interface Feedback {
    assetId?: string;
    kind: "rlhf_vote" | "judge_score";
    rater: "human" | "vlm" | "heuristic";
    scores: Record<string, number>;
    comment?: string;
  }

  interface Snapshot {
    run: Run;
    steps: Step[];
    assets: Asset[];
    feedback: Feedback[];
    remainingBudgetUsd: number;
  }

  interface History {
    runs: RunSummary[];
    nextCursor?: string;
  }

  interface MaskedKey {
    secretType: string;
    last4: string;
    updatedAt: number;
  }

  interface Secrets {
    secrets: MaskedKey[];
  }
}
