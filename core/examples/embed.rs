//! A shop whose pricing rule is written in Scheme: `cargo run -p stklos-core --example embed`.

use std::cell::Cell;

use stklos_core::embed::{Error, Interpreter, Object, Pair, Result, RunError, Type};

const RULES: &str = r#"
(define (price-of cart)
  (let ((sum (apply + (map cdr (cart-items cart)))))
    (when (> sum threshold)
      (discount! cart 10))
    sum))
"#;

struct Cart {
    items: Vec<(&'static str, i64)>,
    discount_percent: Cell<i64>,
}

impl Type for Cart {
    const NAME: &'static str = "cart";
}

fn items(cart: Object<Cart>) -> Vec<Pair<&'static str, i64>> {
    cart.items.iter().map(|&(name, price)| Pair(name, price)).collect()
}

fn discount(cart: Object<Cart>, percent: i64) -> Result<()> {
    if !(0..=100).contains(&percent) {
        return Err(Error::expected("a percentage", percent));
    }
    cart.discount_percent.set(percent);
    Ok(())
}

fn main() -> std::result::Result<(), RunError> {
    let mut scheme = Interpreter::default();
    scheme.define("threshold", 50)?;
    scheme.define_procedure("cart-items", items)?;
    scheme.define_procedure("discount!", discount)?;
    scheme.evaluate::<()>("rules.stk", RULES)?;

    let cart = Cart { items: vec![("tea", 12), ("pot", 45)], discount_percent: Cell::new(0) };
    let cart = scheme.value(cart)?;
    let price: i64 = scheme.call("price-of", (&cart,))?;
    let priced: Object<Cart> = scheme.convert(&cart)?;
    println!("{price}, less {}%", priced.discount_percent.get());

    if let Err(RunError::Uncaught { report, .. }) = scheme.call::<i64>("price-of", ("no cart",)) {
        print!("{report}");
    }
    Ok(())
}
