-- +goose Up

-- A death that staff entered may be news to the clinic's own system, which must not undo it.
ALTER TABLE patients ADD COLUMN death_by_hand boolean NOT NULL DEFAULT false CHECK (deceased OR NOT death_by_hand);
