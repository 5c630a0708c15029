-- +goose Up

-- The last period for which each sweep was queued. Whichever server moves it on queues the job.
CREATE TABLE sweeps (
    name         text PRIMARY KEY,
    period_start timestamptz NOT NULL
);
