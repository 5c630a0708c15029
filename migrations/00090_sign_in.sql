-- +goose Up

ALTER TABLE sessions
    DROP second_factor,
    -- What has been presented since authenticated_at, divided by spaces.
    ADD methods text NOT NULL DEFAULT 'password',
    ADD authenticated_at timestamptz;
UPDATE sessions SET authenticated_at = started_at;
ALTER TABLE sessions ALTER authenticated_at SET NOT NULL, ALTER methods DROP DEFAULT;
