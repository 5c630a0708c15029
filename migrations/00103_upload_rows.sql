-- +goose Up

ALTER TABLE upload_rows
    DROP CONSTRAINT upload_rows_outcome_check,
    ADD CHECK (outcome IN ('added', 'changed', 'held', 'rejected', 'replaced', 'unchanged')),
    -- The row has fewer cells than the headings.
    ADD short boolean NOT NULL DEFAULT false;
