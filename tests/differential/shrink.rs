//! Cuts a failing program down until no one simple change leaves it failing.

use crate::form::Form;

/// How many levels below a form its stand-in is looked for: that reaches a binding's value.
const HOISTED_LEVELS: usize = 3;

pub fn shrink(mut program: Form, mut fails: impl FnMut(&Form) -> bool) -> Form {
    let mut has_shrunk = true;
    while std::mem::take(&mut has_shrunk) {
        let mut index = 1;
        while let Some(&part) = program.parts().get(index) {
            let mut smaller = stand_ins(part)
                .into_iter()
                .map(|forms| replaced(&program, &mut (index as isize), &forms).remove(0));
            match smaller.find(&mut fails) {
                Some(smaller) => (program, has_shrunk) = (smaller, true),
                None => index += 1,
            }
        }
    }
    program
}

/// What may take the form's place, the smallest first. Each is smaller than it.
fn stand_ins(form: &Form) -> Vec<Vec<Form>> {
    let mut found = Vec::new();
    let mut level = vec![form];
    for _ in 0..HOISTED_LEVELS {
        level = level.into_iter().filter_map(Form::items).flatten().collect();
        found.extend(level.iter().copied().cloned());
    }
    found.sort_by_key(|form| form.parts().len());
    if form.items().is_some() {
        found.insert(0, Form::atom("0"));
    }
    std::iter::once(Vec::new()).chain(found.into_iter().map(|form| vec![form])).collect()
}

/// Splices `forms` in the place of the part that is number `countdown` among [`Form::parts`].
fn replaced(form: &Form, countdown: &mut isize, forms: &[Form]) -> Vec<Form> {
    *countdown -= 1;
    match form {
        _ if *countdown == -1 => forms.to_vec(),
        Form::Atom(_) => vec![form.clone()],
        Form::List(items) => {
            vec![Form::List(items.iter().flat_map(|it| replaced(it, countdown, forms)).collect())]
        }
    }
}
